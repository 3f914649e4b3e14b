// Holds the source to the import table in docs/architecture.md, which is the only place where it stands.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { posix, sep } from 'node:path';

const TABLE = 'docs/architecture.md';
const ROW = /^\| `([\w.-]+)` +\|[^|]+\| (Anywhere|Browser|Node) +\|([^|]+)\|$/gm;
const SPECIFIER = /^(?:import|export|\})[^'\n=(]*'([^'\n]+)';$|\bimport\('([^']+)'\)/gm;
const BROWSER_PACKAGE = /^(?:webextension-polyfill|preact|@preact)(?:\/|$)/;

const rows = new Map(
  Array.from(readFileSync(TABLE, 'utf8').matchAll(ROW), ([, name = '', runsIn, mayImport = '']) => {
    const paths = Array.from(mayImport.matchAll(/`([^`]+)`/g), ([, path]) => path);
    return [name, { runsIn, paths: [name, ...paths], takesPackages: !mayImport.includes('no package') }];
  }),
);

/** `file` is a path inside src. */
function mayImport(file: string, specifier: string): boolean {
  const row = rows.get(file.split('/')[0] ?? '');
  if (!row) return false;
  if (isBuiltin(specifier)) return row.runsIn === 'Node';
  if (!specifier.startsWith('.'))
    return row.takesPackages && (row.runsIn === 'Browser' || !BROWSER_PACKAGE.test(specifier));
  const target = posix.join(posix.dirname(file), specifier);
  // `?iife` gives the address of a content script, and none of its code.
  if (target.endsWith('.json') || target.endsWith('?iife')) return true;
  return row.paths.some((path) => `${target}/`.startsWith(`${path}/`));
}

const files = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter((name) => /\.tsx?$/.test(name));
for (const file of files.map((name) => name.replaceAll(sep, '/'))) {
  for (const [, fixed, dynamic = ''] of readFileSync(`src/${file}`, 'utf8').matchAll(SPECIFIER)) {
    if (mayImport(file, fixed ?? dynamic)) continue;
    console.error(`src/${file} may not import ${fixed ?? dynamic}: see the import table in ${TABLE}.`);
    process.exitCode = 1;
  }
}
