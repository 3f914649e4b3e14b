import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { inPackage } from '../../src/package-root.ts';

function project(sources: Record<string, string>): string {
  const cwd = mkdtempSync(join(tmpdir(), 'countersign-lint-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const file of ['biome.json', 'docs/architecture.md']) cpSync(inPackage(file), join(cwd, file));
  for (const [file, text] of Object.entries(sources)) {
    mkdirSync(dirname(join(cwd, 'src', file)), { recursive: true });
    writeFileSync(join(cwd, 'src', file), text);
  }
  return cwd;
}

const run = (cwd: string, program: string, ...args: string[]) =>
  spawnSync(process.execPath, [inPackage(program), ...args], { cwd, encoding: 'utf8' });

test.each([
  ['tokens', '../traffic/exchange.ts', false],
  ['tokens', 'node:fs', false],
  ['lock', '../traffic/exchange.ts', false],
  ['lock', '../tokens/verdict.ts', true],
  ['content', '../tokens/formats.ts', false],
  ['content', '../schemes/app-lock/pair.ts', false],
  ['content', '../schemes/app-lock/placement.ts', true],
  ['content', 'jose', false],
  ['replay', '../schemes/dpop/scheme.ts', false],
  ['unlisted', '../tokens/verdict.ts', false],
  ['ui', '../background/locks/store.ts', false],
  ['cli', '../protocol/settings.ts', false],
])('the linter lets %s import %s: %s', (folder, path, allowed) => {
  const cwd = project({ [`${folder}/file.ts`]: `import {\n  name,\n} from '${path}';\n\nexport const copy = name;\n` });
  const { status, stderr } = run(cwd, 'node_modules/tsx/dist/cli.mjs', inPackage('scripts/check-imports.ts'));
  expect([status === 0, /see the import table/.test(stderr)]).toEqual([allowed, !allowed]);
});

test.each([
  ['noImportCycles', "import { b } from './b.ts';\n\nexport const a = () => b;\n"],
  ['noRestrictedGlobals', 'export const a = () => process.pid;\n'],
])('the linter holds %s', (rule, source) => {
  const cwd = project({ 'tokens/a.ts': source, 'tokens/b.ts': "import { a } from './a.ts';\n\nexport const b = a;\n" });
  const { status, stderr } = run(cwd, 'node_modules/@biomejs/biome/bin/biome', 'lint', '--vcs-enabled=false', 'src');
  expect([status, stderr]).toEqual([1, expect.stringContaining(rule)]);
});
