import { spawn } from 'node:child_process';
import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import type { Outcome } from '../../src/demo/media-server.ts';
import { startDemo } from '../../src/demo/start-demo.ts';
import * as library from '../../src/index.ts';
import { generateKey } from '../../src/tokens/ethereum/address.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { FORMS } from '../../src/traffic/write/forms.ts';
import { CLI, runCli } from '../support/cli.ts';
import { accessToken, issuerKey } from '../support/tokens.ts';
import { exchangeOf, requestTo, scratchFolder } from './captures.ts';
import { ALL_VARIATIONS, CAUGHT_BY, failed, harOf, hexOf, lockedPair } from './locked.ts';
import { closedOrigin, startRecorder } from './recorder.ts';

const { folder, path, save } = scratchFolder();
const demo = await startDemo({ port: 0, signerKey: issuerKey });
const other = await startRecorder(({ url }) => (url.startsWith('/hang') ? null : 200));
afterAll(() => Promise.all([demo.close(), other.close()]));
const log: Outcome[] = [];
demo.outcomes.on('outcome', (outcome) => log.push(outcome));

const signerFile = save(await (await fetch(`${demo.site}/signer.key`)).text());
const old = lockedPair();

const locked = (base = demo.media, { token, confirmation } = old) =>
  requestTo(`${base}/clip.m3u8?authorization=${token}`, {
    headers: [['Authorization', `confirmation ${confirmation}`]],
  });
const open = (url: string, method = 'GET') =>
  requestTo(url, { method, headers: [['Authorization', `Bearer ${accessToken()}`]] });

async function replay(capture: string, ...flags: string[]) {
  log.length = other.seen.length = 0;
  const { code, stdout, stderr } = await runCli(['replay', save(capture), '--json', ...flags]);
  return { code, stderr, ...JSON.parse(stdout || '{}') };
}

describe('a capture from weeks ago, with the demo’s key', () => {
  test('passes on the correct gate, which refuses each variation for the right reason', async () => {
    const { code, results } = await replay(harOf(locked()), '--signer-file', signerFile, '--variations');
    expect(code).toBe(0);
    expect(results).toMatchObject(
      ALL_VARIATIONS.map((variation, at) => ({
        method: 'GET',
        url: locked().url,
        variation,
        status: at ? 401 : 200,
        expected: at ? 'refuse' : 'accept',
        passed: true,
      })),
    );
    expect(log.map(({ refusal }) => refusal)).toEqual([
      null,
      'confirmation-missing',
      'confirmation-stale',
      'confirmation-wrong-key',
      'token-invalid',
      'token-expired',
      'token-missing',
    ]);
  });

  test.each(Object.entries(CAUGHT_BY))('catches the gate that %s by %j', async (fault, variations) => {
    const capture = harOf(locked(`${demo.media}/faulty/${fault}`));
    const { code, results } = await replay(capture, '--signer-file', signerFile, '--variations');
    expect([code, failed(results)]).toEqual([1, variations]);
  });

  test('--audit finds what --variations passes, and prints what the library gives', async () => {
    const capture = harOf(locked(`${demo.media}/faulty/trusts-wrapper`));
    expect((await replay(capture, '--signer-file', signerFile, '--variations')).code).toBe(0);
    const { code, stderr, ...printed } = await replay(capture, '--signer-file', signerFile, '--audit');
    expect([code, stderr, failed(printed.results)]).toEqual([1, '', ['wrapped-lock']]);
    const given = await library.replay(capture, { signerKey: hexOf(issuerKey), audit: true });
    expect(printed).toEqual({ ...given, results: given.results.map((one) => ({ ...one, ms: expect.any(Number) })) });
  });

  const jwk = readSigningKey(hexOf(issuerKey)).readings[0];
  const pem = createPrivateKey({ key: jwk, format: 'jwk' }).export({ type: 'pkcs8', format: 'pem' });
  const { pathname, search, host } = new URL(locked().url);
  test.each([
    ['cURL for bash', FORMS.curl.write([exchangeOf(locked())]), JSON.stringify(jwk)],
    ['cURL for cmd', FORMS.cmd.write([exchangeOf(locked())]), pem],
    [
      'raw HTTP',
      `GET ${pathname}${search} HTTP/1.1\r\nHost: ${host}\r\n\r\n`,
      Buffer.from(`\ufeff${hexOf(issuerKey)}`, 'utf16le'),
    ],
  ])('replays from %s, with the key saved in another way', async (_, capture, key) => {
    expect(await replay(capture, '--signer-file', save(key))).toMatchObject({
      code: 0,
      results: [{ variation: 'fresh' }],
    });
  });

  test('prints a table and JUnit XML with a sentence for the failure, and no token', async () => {
    const junit = `${path('reports')}/replay.xml`;
    const capture = harOf({
      ...locked(`${demo.media}/faulty/ignores-signer`),
      url: `${locked(`${demo.media}/faulty/ignores-signer`).url}&a=<b>`,
    });
    const flags = ['--signer-file', signerFile, '--variations', '--junit', junit];
    const { code, stdout } = await runCli(['replay', '-', ...flags], { input: capture });
    const xml = readFileSync(junit, 'utf8');
    expect(code).toBe(1);
    expect(stdout).toMatch(/FAIL +wrong-key +refuse +200 .*\n +The server accepted a confirmation from another key/);
    expect(stdout).toContain('6 passed, 1 failed');
    expect(xml).toContain('tests="7" failures="1" errors="0"');
    expect(xml).toMatch(
      /TOKEN&amp;a=&lt;b&gt;" name="wrong-key is refused".*\n +<failure message="The server accepted/,
    );
    expect(stdout + xml).not.toContain(old.token);
  });
});

describe('keys', () => {
  const live = lockedPair(Date.now(), Date.now() - 600_000);
  const capture = harOf(locked(demo.media, live));

  test('--key-file signs confirmations for a token that still lives, and says what it cannot test', async () => {
    const { code, results, notes } = await replay(capture, '--key-file', save(hexOf(live.key)), '--variations');
    expect([code, results.length]).toEqual([0, 6]);
    expect(notes).toEqual([expect.stringMatching(/Not tested: expired.*--signer-file/)]);
  });

  test('with none, the failure says which to give, and refusals prove nothing', async () => {
    const { code, results } = await replay(capture, '--variations');
    expect([code, failed(results).length]).toEqual([1, 5]);
    expect(results[0].failure).toMatch(/confirmation expired at .*--key-file/);
    expect((await replay(harOf(locked()))).results[0].failure).toMatch(/token expired at .*--signer-file/);
  });

  test.each(['--key-file', '--signer-file'])('one in %s that matches no token fails the run', async (flag) => {
    const run = await replay(harOf(locked(other.origin)), flag, save(hexOf(generateKey())));
    expect(run).toMatchObject({ code: 1, problems: [expect.stringContaining(`does not match any token: ${flag}`)] });
  });
});

describe('what is sent', () => {
  test('is only what carries a token, and a POST only with --unsafe', async () => {
    const capture = harOf(
      requestTo(`${other.origin}/plain`),
      open(`${other.origin}/get`),
      open(`${other.origin}/post`, 'POST'),
    );
    expect((await replay(capture)).skipped.map(({ code }) => code)).toEqual(['no-token', 'unsafe']);
    expect(other.seen.map(({ url }) => url)).toEqual(['/get']);
    await replay(capture, '--unsafe', '--only', 't', '--skip', '/get');
    expect(other.seen.map(({ url }) => url)).toEqual(['/post']);
  });

  test('is no preflight, though its URL holds a confirmation', async () => {
    const headers = [['Access-Control-Request-Method', 'GET'] as const];
    const preflight = requestTo(`${other.origin}/?authorization=${old.confirmation}`, { method: 'OPTIONS', headers });
    expect(await replay(harOf(preflight, open(other.origin)))).toMatchObject({
      code: 0,
      skipped: [{ code: 'preflight' }],
    });
  });

  test('goes to --target alone', async () => {
    const { code } = await replay(harOf(locked(other.origin)), '--signer-file', signerFile, '--target', demo.media);
    expect([code, log.length, other.seen.length]).toEqual([0, 1, 0]);
  });
});

describe('faults', () => {
  test('of one request are named, and stop no other', async () => {
    const capture = harOf(open(await closedOrigin()), open(`${other.origin}/hang`), open(other.origin));
    const { code, results } = await replay(capture, '--timeout', '2');
    expect(code).toBe(1);
    expect(results).toMatchObject([
      { status: null, failure: expect.stringContaining('refused the connection') },
      { status: null, failure: expect.stringContaining('Timed out') },
      { status: 200, passed: true },
    ]);
  });

  test('Ctrl-C still writes both reports, and is no pass', async () => {
    other.seen.length = 0;
    const junit = path();
    const capture = save(harOf(open(other.origin), open(`${other.origin}/hang`), open(other.origin)));
    const flags = ['--json', '--junit', junit, '--concurrency', '1', '--timeout', '600'];
    const child = spawn(process.execPath, [CLI, 'replay', capture, ...flags]);
    const [output, exit] = [child.stdout.toArray(), once(child, 'exit')];
    await expect.poll(() => other.seen.length).toBe(2);
    child.kill('SIGINT');
    expect((await exit)[0]).toBe(1);
    expect(JSON.parse((await output).join(''))).toMatchObject({ passed: false, results: [{ passed: true }] });
    expect(readFileSync(junit, 'utf8')).toContain('Stopped with 2 of 3 requests unfinished');
  });

  const stripped = harOf(requestTo(`${other.origin}/?authorization=${old.confirmation}`)).replace(
    'Countersign',
    'WebInspector',
  );
  const usable = harOf(open(other.origin));
  test.each([
    ['an empty file', '', [], 'is empty. Save it again'],
    ['a file of words', 'It fails.', [], 'holds no request'],
    ['no token', harOf(requestTo(other.origin)), [], 'no HTTP request carries'],
    ['only a POST', harOf(open(other.origin, 'POST')), [], 'Add --unsafe'],
    ['a HAR that Chrome stripped', stripped, [], 'Export HAR (with sensitive data)'],
    ['a target with a path', usable, ['--target', `${other.origin}/v2`], 'takes an origin'],
    ['a key in place of its file', usable, ['--signer-file', hexOf(issuerKey).trim()], 'not its content'],
    ['an empty key', usable, ['--signer-file', save('')], 'The key is empty'],
    ['a report that cannot be written', usable, ['--junit', folder], 'it is a folder'],
    ['a report over an input', usable, ['--signer-file', signerFile, '--junit', signerFile], 'one of the inputs'],
  ])('%s: exit 2, with the cause, and nothing is sent', async (_, capture, flags, cause) => {
    const { code, stderr } = await replay(capture, ...flags);
    expect([code, other.seen.length]).toEqual([2, 0]);
    expect(stderr).toContain(cause);
  });
});

test('countersign redact refuses an empty file, and writes nothing', async () => {
  const output = path('nothing.har');
  const stderr = expect.stringContaining('is empty. Save it again');
  expect(await runCli(['redact', save(''), '-o', output])).toMatchObject({ code: 2, stderr });
  expect(existsSync(output)).toBe(false);
});

test('countersign redact leaves claims to inspect, and nothing that a server accepts', async () => {
  const live = lockedPair(Date.now());
  const original = harOf(locked(demo.media, live));
  expect((await replay(original)).code).toBe(0);

  const output = path('redacted.har');
  expect(await runCli(['redact', save(original), '-o', output])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Redacted 2 tokens'),
  });
  const { tokens, requests } = JSON.parse((await runCli(['inspect', output, '--json'])).stdout);
  expect(tokens.map(({ verdict }) => verdict)).toEqual(['invalid', 'invalid']);
  expect(tokens[0].claims.sub).toMatch(/^viewer/);

  const headers = { Authorization: `confirmation ${live.confirmation}` };
  expect((await fetch(requests[0].url, { headers })).status).toBe(401);
  const { code, results } = await replay(readFileSync(output, 'utf8'), '--signer-file', signerFile);
  expect([code, results[0].failure, log]).toEqual([1, expect.stringContaining('redacted'), []]);
});

describe('a request whose content is not in the capture', () => {
  const url = `${other.origin}/upload`;
  const bearer = `Authorization: Bearer ${accessToken()}`;
  const onDisk = save('a=1');
  const upload = open(url, 'POST');
  test.each([
    ['-F', `curl ${url} -H '${bearer}' -F image=@${onDisk}`],
    ['--data', `curl ${url} -H '${bearer}' --data @${onDisk}`],
    ['-T', `curl ${url} -H '${bearer}' -T ${onDisk}`],
    ['-InFile', `Invoke-WebRequest '${url}?t=${accessToken()}' -Method Put -InFile ${onDisk}`],
    ['a .http file', `POST ${url}\n${bearer}\n\n< ./body.json\n`],
    ['a HAR', harOf({ ...upload, headers: [...upload.headers, ['Content-Length', '900']] })],
  ])('is not sent, and fails the run: %s', async (_, capture) => {
    const { code, results } = await replay(capture, '--unsafe', '--variations');
    expect([code, other.seen]).toEqual([1, []]);
    expect(results).toMatchObject([{ status: null, failure: expect.stringMatching(/^Not sent\. .*file/) }]);
  });
});

test('names a bad byte in a HAR, and still replays it', async () => {
  const file = save(Buffer.from(harOf(open(other.origin)).replace('"1.2"', '"1.2\xff"'), 'latin1'));
  const { code, stdout } = await runCli(['replay', file, '--json']);
  expect([code, JSON.parse(stdout).notes]).toEqual([0, [expect.stringContaining('the byte 0xFF')]]);
});
