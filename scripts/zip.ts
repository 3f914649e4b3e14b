import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { zipSync } from 'fflate';
import project from '../package.json' with { type: 'json' };
import { inPackage } from '../src/package-root.ts';

/** What the build reads. It is a list so that a key or a capture left in the clone is never sent to a store. */
const SOURCE_FILES = [
  '.npmrc',
  'LICENSE',
  'manifest.json',
  'package-lock.json',
  'package.json',
  'tsconfig.json',
  'vite.config.ts',
];
const SOURCE_FOLDERS = ['public', 'scripts', 'src'];
/** Left behind by file managers, editors and merges. */
const LITTER = /(^|\/)(\.|Thumbs\.db$)|(~|\.(log|orig|rej))$/;

const BUILD_INSTRUCTIONS = `# Building Countersign ${project.version} for Firefox

You need Linux or macOS, and Node.js ${project.engines.node} with the npm that comes with it (https://nodejs.org/en/download).
In this folder, run:

    npm ci --ignore-scripts
    npm run build:firefox

dist/firefox then holds the same files as countersign-${project.version}-firefox.zip, byte for byte. Only the first
command uses the network. It installs the public npm packages that package-lock.json pins.

Vite bundles and minifies the TypeScript in src, as vite.config.ts sets out, and copies public as it is. The one
WebAssembly file is libsecp256k1, unchanged from the tiny-secp256k1 package. dist/firefox/third-party-licenses.md lists
every bundled library and its version.
`;

function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => name.replaceAll(sep, '/'));
}

/** The same files give the same bytes: they go in sorted, and with no date or mode of their own. */
function zip(folder: string, names: string[], extra: Record<string, Uint8Array> = {}): Uint8Array {
  const files = Object.fromEntries(names.toSorted().map((name) => [name, readFileSync(join(folder, name))]));
  // A zip holds local time, so this date is the same in every time zone.
  return zipSync({ ...extra, ...files }, { level: 9, mtime: new Date(2000, 0, 1) });
}

export function zipFolder(folder: string): Uint8Array {
  return zip(folder, filesIn(folder));
}

/** Firefox's store asks for the source of bundled code, with steps by which a reviewer can build the same files. */
export function zipSource(): Uint8Array {
  const sources = SOURCE_FOLDERS.flatMap((folder) => filesIn(inPackage(folder)).map((name) => `${folder}/${name}`));
  const names = [...SOURCE_FILES, ...sources.filter((name) => !LITTER.test(name))];
  return zip(inPackage(), names, { 'README.md': Buffer.from(BUILD_INSTRUCTIONS) });
}
