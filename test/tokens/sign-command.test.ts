import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parseDuration } from '../../src/cli/time-flags.ts';
import { thumbprintOf } from '../../src/schemes/dpop/scheme.ts';
import { decode } from '../../src/tokens/formats.ts';
import { runCli } from '../support/cli.ts';
import { inspect, key, keyText, make, NOW, trust } from './samples.ts';

const folder = mkdtempSync(join(tmpdir(), 'countersign-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string | Uint8Array) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
const keyFile = file('test.key', `${keyText}\r\n`);
const at = ['--at', new Date(NOW).toISOString()];
const sign = (format: string, ...flags: string[]) =>
  runCli(['sign', format, '--signer-file', keyFile, ...at, ...flags]);

test.each([
  ['eat', '--trust'],
  ['ethauth', '--trust'],
  ['arianee', '--trust'],
  ['zauth', '--zauth-keys'],
  ['jwt', '--jwt-key'],
])('%s: a new key signs a token that inspect calls valid with %s', async (format, flag) => {
  const signer = ['sign', format, '--signer-file', join(folder, `${format}.key`)];
  const { code, stdout } = await runCli([...signer, '--new-key', '--expires-in', '10m', ...at]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^\S+\n$/)]);
  const half = (await runCli([...signer, '--public'])).stdout;
  const trusted = flag === '--trust' ? half.trim() : file(`${format}.pub`, half);
  const { tokens } = JSON.parse((await runCli(['inspect', '--json', flag, trusted, ...at], { input: stdout })).stdout);
  expect(tokens).toMatchObject([{ format, verdict: 'valid', expiresAt: new Date(NOW + 600_000).toISOString() }]);
});

test('a new key is private, and never replaces a file', async () => {
  const path = join(folder, 'private.key');
  await runCli(['sign', 'jwt', '--signer-file', path, '--new-key']);
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o077).toBe(0);
  expect(await sign('eat', '--new-key')).toMatchObject({ code: 2, stdout: '' });
  expect(readFileSync(keyFile, 'utf8')).toBe(`${keyText}\r\n`);
});

test('claims come exact from a UTF-16 file and from flags, with the key on standard input', async () => {
  const claims = file(
    'claims.json',
    Buffer.from('\uFEFF{"id": 9007199254740993, "name": "Zoë", "exp": 2000000000}', 'utf16le'),
  );
  const flags = ['n=7', 'version=1.10', 'roles=["a"]', 'text="7"', 'url=/a?b=c'].flatMap((pair) => ['--claim', pair]);
  const { stdout, stderr } = await runCli(['sign', 'jwt', '--signer-file', '-', '--claims', claims, ...flags, ...at], {
    input: keyText,
  });
  const given = {
    id: 9007199254740993n,
    name: 'Zoë',
    exp: 2e9,
    n: 7,
    version: '1.10',
    roles: ['a'],
    text: '7',
    url: '/a?b=c',
  };
  expect([decode(stdout.trim()).exact, stderr]).toEqual([{ ...given, iat: NOW / 1000 }, '']);
});

test('embeds a token and sets cnf', async () => {
  const grant = await make('eat', { type: 'state-channel' });
  const client = await sign('eat', '--type', 'client', '--embed', file('grant.txt', `${grant}\n`));
  expect(await inspect(client.stdout.trim())).toMatchObject({ verdict: 'valid', embedded: { raw: grant } });

  const cnfOf = async (...flags: string[]) => decode((await sign(...flags)).stdout.trim()).claims.cnf;
  expect(await cnfOf('eat', '--cnf-key-file', keyFile, '--cnf-ttl', '1m')).toEqual({ aek: trust.signers[0], ttl: 60 });
  expect(await cnfOf('jwt', '--cnf-key-file', keyFile)).toEqual({ jkt: thumbprintOf(key) });
});

test('reads a legacy code page, and says that it guessed', async () => {
  const { stdout, stderr } = await sign('jwt', '--claims', file('old.json', Buffer.from('{"name":"Zoë"}', 'latin1')));
  expect([decode(stdout.trim()).claims.name, stderr]).toEqual(['Zoë', expect.stringContaining('is not UTF-8')]);
});

test('warns of a claim that it cannot sign', async () => {
  const { code, stderr } = await sign('ethauth', '--claim', 'app=Shop', '--claim', 'role\x1b[2J=admin');
  expect([code, stderr]).toEqual([0, expect.stringContaining('does not cover role\\u001b[2J')]);
});

test.each([
  ['must not have spc', ['eat', '--type', 'confirmation', '--claim', 'spc=ispc2Dm5']],
  ['has no expiry', ['eat', '--type', 'plain', '--expires-in', '1h']],
  ['not well-formed JSON', ['jwt', '--claims', keyFile]],
  ['not its content', ['eat', '--signer-file', keyText]],
  ['use --cnf-key-file', ['eat', '--cnf', keyText]],
  ['reads as a shared secret', ['eat', '--signer-file', file('short.key', keyText.slice(0, -1))]],
])('refuses with "%s", and never repeats the key', async (message, flags) => {
  const { code, stdout, stderr } = await sign(...flags);
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
  expect(stderr).not.toContain(keyText.slice(2, 10));
});

test('durations', () => {
  const texts = ['90', '500ms', '10m', '1h30m', '1.5 hours', '2 days', '-5m'];
  expect(texts.map((text) => parseDuration('--in', text) / 1000)).toEqual([90, 0.5, 600, 5400, 5400, 172_800, -300]);
  for (const text of ['', 'm', '10x', '1h30', '1e3s', '999y'])
    expect(() => parseDuration('--in', text)).toThrow('--in needs');
});
