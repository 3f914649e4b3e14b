// What a run loads decides how soon it answers.
import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { SignJWT } from 'jose';
import { afterAll, expect, test } from 'vitest';
import { CLI, runCli } from '../support/cli.ts';

const folder = mkdtempSync(join(tmpdir(), 'countersign-loading-'));
afterAll(() => rmSync(folder, { recursive: true }));

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const key = join(folder, 'public.pem');
writeFileSync(key, publicKey.export({ type: 'spki', format: 'pem' }));
const sign = (sub: string) => new SignJWT({ sub }).setProtectedHeader({ alg: 'RS256' }).sign(privateKey);

test('an RS256 token loads no curve, no table and no decoder of another format', async () => {
  const spy = join(folder, 'spy.cjs');
  writeFileSync(spy, `process.on('exit', () => console.error(JSON.stringify(Object.keys(require.cache))));`);
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(spy)}` };
  const { stdout, stderr } = await runCli(['inspect', await sign('ann'), '--jwt-key', key], { env });
  expect(stdout).toContain('✔ VALID');
  const loaded = JSON.parse(stderr).map((file: string) => basename(file));
  expect(loaded).toContain('engine.cjs');
  const packages = /noble-(?!hashes-utils)|jose|viem|tldts|cborg|pako|fflate|entities|re2js|lossless|index/;
  expect(loaded.filter((file: string) => packages.test(file))).toEqual([]);
});

test('the bundle comes with the licences of what is in it', () => {
  const licences = readFileSync(join(dirname(CLI), 'cli/third-party-licenses.md'), 'utf8');
  for (const name of ['commander', '@noble/curves', 'jose', 'tldts', 'viem']) expect(licences).toContain(`## ${name} `);
});

test.each([1, 64, 65, 129])('--json on %i tokens is laid out as a whole, and hides no character', async (count) => {
  const subs = Array.from({ length: count }, (_, index) => (index === count - 1 ? 'é\x7f\u202e' : `user-${index}`));
  const input = (await Promise.all(subs.map(sign))).join('\n');
  const { stdout } = await runCli(['inspect', '--json', '--jwt-key', key], { input });
  const report = JSON.parse(stdout);
  expect(report.tokens.map(({ claims }) => claims.sub)).toEqual(subs);
  expect(stdout).toBe(`${JSON.stringify(report, null, 2).replace('\x7f\u202e', '\\u007f\\u202e')}\n`);
});
