import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { inPackage } from '../../src/package-root.ts';

const { NODE_ENV: _, ...env } = process.env;

// The dry run keeps `npm run setup` from replacing the packages that this test runs on.
const run = (command: string) =>
  promisify(exec)(command, { cwd: inPackage(), env: { ...env, npm_config_dry_run: 'true' }, timeout: 100_000 });

test('npm run dev plays the demo with the development build', { timeout: 120_000 }, async () => {
  const { stdout, stderr } = await run('npm run -s dev -- --headless');
  expect(stdout).toContain('The viewer’s requests were accepted, and the copied URL got 401.');
  expect(stderr).toBe('');
});

test('the extension builds without a word', async () => {
  expect(await run('npm run -s build:chromium')).toEqual({ stdout: '', stderr: '' });
});
