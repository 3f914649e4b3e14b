import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { bearer, call } from '../diagnosis/exchanges.ts';
import { runCli } from '../support/cli.ts';
import { har } from '../traffic/samples.ts';
import { account, confirmation, eat, HOUR, jwt, locked, NOON, SECRET, ZAUTH_KEYS, zauth } from '../traffic/tokens.ts';

const folder = mkdtempSync(join(tmpdir(), 'inspect-'));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string | Uint8Array) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const AT = ['--at', '2026-01-01T12:56:00Z'];
const inspect = (args: string[], input: string | Uint8Array = '', env = {}) =>
  runCli(['inspect', ...args], { input, env: { FORCE_COLOR: '', NO_COLOR: '', ...env } });

test('prints the verdict first, then signer, times and claims with their meanings', async () => {
  const { code, stdout } = await inspect([eat(), ...AT]);
  expect(code).toBe(0);
  expect(stdout.split('\n')[0]).toBe('✔ VALID  EAT client-signed · expires in 4 min');
  expect(stdout).toMatch(
    new RegExp(`Signer +${account.address}[^]+Expires +2026-01-01 13:00:00 UTC[^]+spc +\\w+ +content space`),
  );
});

test('tells why a request in a stream was refused, and folds the others', async () => {
  const segment = (n: number, iat: number, status: number) =>
    call({
      url: `https://media.example/${n}.m4s?authorization=${locked()}`,
      headers: { Authorization: `confirmation ${confirmation(iat)}` },
      at: NOON + n * 4000,
      status,
    });
  const stream = Array.from({ length: 30 }, (_, n) => segment(n, NOON + n * 4000, 200));
  const { code, stdout } = await inspect([file('stream.har', har([...stream, segment(30, NOON, 401)]))]);
  expect(code).toBe(1);
  expect(stdout).toContain('✘ 31 requests: 1 with an error');
  expect(stdout).toContain('29 more requests like it');
  expect(stdout).toContain(
    '✘ Request 31  GET https://media.example/30.m4s?authorization=TOKEN1 → 401\n  ✘ The confirmation expired 60 s before',
  );
  expect(stdout).toContain('✘ It has not expired');
  expect(stdout.split('\n').length).toBeLessThan(80);
});

test('prints JSON whose requests point at its tokens, from a HAR in gzip and UTF-16', async () => {
  const capture = har([call({}), call({ headers: bearer(jwt()), at: NOON + 2 * HOUR })]);
  const { stdout } = await inspect(['-', '--json'], gzipSync(Buffer.from(capture, 'utf16le')));
  expect(JSON.parse(stdout)).toMatchObject({
    tokens: [{ format: 'jwt', raw: jwt(), verdict: 'expired' }],
    requests: [
      { tokens: [] },
      { method: 'GET', url: 'https://api.example/me', tokens: [0], findings: [{ code: 'token-expired' }] },
    ],
  });
});

describe('exit code', () => {
  const hyphenated = Array.from({ length: 400 }, (_, n) => zauth(String(n))).find((token) => token[0] === '-') ?? '';
  test.each([
    [0, 'unverified', ['Bearer', jwt(), ...AT]],
    [1, 'unverified and strict', [jwt(), '--strict', ...AT]],
    [
      0,
      'a JWT key in UTF-16',
      [jwt(), '--strict', '--jwt-key', file('jwt', Buffer.from(`\ufeff${SECRET}\r\n`, 'utf16le')), ...AT],
    ],
    [
      0,
      'a token that starts like an option',
      [hyphenated, '--strict', '--zauth-keys', file('zauth', ZAUTH_KEYS), ...AT],
    ],
    [1, 'the wrong key', [jwt(), '--jwt-key', file('wrong', 'another secret'), ...AT]],
    [1, 'expired', [eat()]],
    [1, 'an error in a request', [`curl https://a.example/?authorization=${locked()}`, ...AT]],
  ])('is %i for %s', async (code, _, args) => {
    expect(await inspect(args)).toMatchObject({ code, stderr: '' });
  });

  test('is 2 with no token, and the JSON is still printed', async () => {
    const { code, stdout, stderr } = await inspect(['--json'], har([call({})], 'WebInspector'));
    expect([code, JSON.parse(stdout).tokens]).toEqual([2, []]);
    expect(stderr).toMatch(/No token found.+with sensitive data/s);
  });

  test('is 2 for an empty file, and says that it is empty', async () => {
    const stderr = expect.stringContaining('empty.har is empty');
    expect(await inspect([file('empty.har', '')])).toMatchObject({ code: 2, stderr });
  });

  const huge = file('huge.har', '');
  truncateSync(huge, 2 ** 28 + 1);
  test.each([
    ['no such file', [join(folder, 'missing.har')]],
    ['it is a folder', [folder]],
    ['limit of 256 MB', [huge]],
    ['damaged or cut off', [file('cut.gz', gzipSync(jwt()).subarray(0, 60))]],
    ['no option --jsn', [jwt(), '--jsn']],
    ['ISO 8601', [jwt(), '--at', '2026-02-30']],
    ['--trust: ', [jwt(), '--trust', 'ann']],
    ['--jwt-key takes the path of a file', [jwt(), '--jwt-key', 'ab'.repeat(32)]],
    ['--rpc: ', [jwt(), '--rpc', 'localhost:8545']],
    ['Line 1 of the zauth keys', [jwt(), '--zauth-keys', file('bad', 'nonsense')]],
  ])('is 2 for bad usage: %s', async (message, args) => {
    expect(await inspect(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

test.each([[[]], [['--all']], [['--json']]])('lets no control character through with %j', async (flags) => {
  const evil = '\x1b]0;x\x07\x9b2J\r\u202e\x7f';
  const headers = { ...bearer(jwt({ [evil]: evil, list: [evil] })), [`X${evil}`]: eat({ sub: evil }) };
  const capture = har([
    call({ method: evil, url: `https://a.example/${evil}`, headers, body: JSON.stringify({ message: evil }) }),
  ]);
  const { stdout } = await inspect(flags, capture);
  expect(stdout).toContain('\\u001b');
  expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
});

test('colours when forced to, but never under NO_COLOR', async () => {
  expect((await inspect([eat()], '', { FORCE_COLOR: '1' })).stdout).toContain('\x1b[31m');
  expect((await inspect([eat()], '', { FORCE_COLOR: '1', NO_COLOR: '1' })).stdout).not.toContain('\x1b');
});
