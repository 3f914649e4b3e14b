import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { inPackage } from '../../src/package-root.ts';

test.each([
  ['tokens', '../traffic/exchange.ts', false],
  ['tokens', 'node:fs', false],
  ['lock', '../traffic/exchange.ts', false],
  ['lock', '../tokens/judge.ts', true],
  ['content', '../tokens/decode.ts', false],
  ['content', '../lock/pair.ts', false],
  ['content', '../lock/placement.ts', true],
  ['ui', '../background/locks/store.ts', false],
  ['node', '../protocol/settings.ts', false],
])('the linter lets %s import %s: %s', (folder, path, allowed) => {
  const cwd = mkdtempSync(join(tmpdir(), 'countersign-lint-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  cpSync(inPackage('biome.json'), join(cwd, 'biome.json'));
  mkdirSync(join(cwd, 'src', folder), { recursive: true });
  writeFileSync(join(cwd, 'src', folder, 'file.ts'), `import { name } from '${path}';\n\nexport const copy = name;\n`);
  const biome = inPackage('node_modules/@biomejs/biome/bin/biome');
  const { status, stderr } = spawnSync(process.execPath, [biome, 'lint', '--vcs-enabled=false', 'src'], {
    cwd,
    encoding: 'utf8',
  });
  expect([status === 0, /noRestrictedImports|noNodejsModules/.test(stderr)]).toEqual([allowed, !allowed]);
});
