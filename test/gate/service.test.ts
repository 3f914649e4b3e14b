import { once } from 'node:events';
import { connect } from 'node:net';
import { posix } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { matchesPattern, parsePattern, readPath } from '../../src/gate/service-paths.ts';
import { runCli } from '../support/cli.ts';
import { FILM, isListening, newViewer, OTHER_FILM, send, startGate } from '../support/proxy.ts';
import { accessToken, issuer } from '../support/tokens.ts';

const viewer = newViewer();
const film = `/films/${FILM}`;

describe('the service', () => {
  let gate: Awaited<ReturnType<typeof startGate>>;
  beforeAll(async () => {
    gate = await startGate();
  });
  afterAll(() => gate?.stop());

  const outcomeOf = ({ status, headers }) => `${status} ${headers['countersign-refusal'] ?? ''}`.trim();
  const ask = async (uri: string | string[], authorization: string | string[] = viewer.both) =>
    outcomeOf(await send(gate.port, '/', { 'X-Forwarded-Uri': uri, authorization }));

  test('listens on loopback, and verifies with libsecp256k1', async () => {
    expect(gate.output()).toContain('http://127.0.0.1:');
    expect(JSON.parse((await send(gate.port, '/healthz')).body)).toEqual({ status: 'ok', verifier: 'libsecp256k1' });
  });

  test('finds the token in each of its places', async () => {
    expect(await ask(`${film}/a.m4s`)).toBe('204');
    expect(await ask(`${film}/a.m4s`, [`Bearer ${viewer.token}`, viewer.confirmation])).toBe('204');
    expect(await ask(`/t/${viewer.token}${film}/a.m4s`, viewer.confirmation)).toBe('204');
    expect(await ask(`${film}/a.m4s?next=/../&authorization=${viewer.token}`, viewer.confirmation)).toBe('204');
  });

  test('a refusal has a challenge and a body, for the proxies that pass them on', async () => {
    const { status, headers, body } = await send(gate.port, '/', { 'X-Forwarded-Uri': `/t/${viewer.token}${film}/a` });
    expect([status, JSON.parse(body).code]).toEqual([401, 'confirmation-missing']);
    expect(headers['www-authenticate']).toContain('confirmation-missing');
  });

  test('refuses another film, an unlocked token, and one that lives over 24 hours', async () => {
    expect(await ask(`/films/${OTHER_FILM}/a`)).toBe('403 token-out-of-scope');
    expect(await ask(`${film}/a`, `Bearer ${accessToken({ qid: FILM })}`)).toBe('401 token-not-locked');
    expect(await ask(`${film}/a`, newViewer({ exp: Date.now() + 23 * 3_600_000 }).both)).toBe('204');
    expect(await ask(`${film}/a`, newViewer({ exp: Date.now() + 25 * 3_600_000 }).both)).toBe(
      '401 token-life-too-long',
    );
  });

  test('reads the address from its one header, and from nowhere else', async () => {
    const good = { 'X-Original-URI': `${film}/a`, 'X-Original-URL': `${film}/a`, authorization: viewer.both };
    expect(outcomeOf(await send(gate.port, `${film}/a`, good))).toBe('403 uri-missing');
    expect((await send(gate.port, `${film}/a`, { ...good, 'X-Forwarded-Uri': '/other' })).status).toBe(403);
    expect(await ask([`${film}/a`, '/other'])).toBe('403 uri-missing');

    const other = await startGate(['--uri-header', 'X-Original-URI', '--path', '/a/', '--path', '/films/{qid}/']);
    onTestFinished(() => void other.stop());
    expect((await send(other.port, '/', { ...good, 'X-Forwarded-Uri': '/other' })).status).toBe(204);
    expect((await send(other.port, '/', { ...good, 'X-Original-URI': '/a/b' })).status).toBe(204);
    expect((await send(other.port, '/', { authorization: viewer.both, 'X-Forwarded-Uri': '/a/b' })).status).toBe(403);
    expect((await send(other.port, '/healthz', { 'X-Forwarded-Uri': '/healthz' })).status).toBe(403);
  });

  test('a flood of headers does not hide those that the proxy adds after them', async () => {
    const flood = Array.from({ length: 2100 }, () => ['a', 'a']).flat();
    const viewers = ['Host', 'localhost', 'Authorization', viewer.both, 'X-Forwarded-Uri', `${film}/a`];
    const proxys = ['X-Forwarded-Uri', '/other'];
    expect(outcomeOf(await send(gate.port, '/', [...viewers, ...flood, ...proxys]))).toBe('403 uri-missing');
    expect((await send(gate.port, '/healthz', ['Host', 'localhost', ...flood, ...proxys])).status).toBe(401);
  });

  test.each([
    { 'X-Forwarded-Uri': '/healthz' },
    { 'X-Forwarded-Uri': '' },
    { 'X-Original-URI': '/healthz' },
    { 'X-Forwarded-For': '127.0.0.1' },
  ])('a proxied request never gets the health route: %o', async (headers) => {
    expect([401, 403]).toContain((await send(gate.port, '/healthz', headers)).status);
  });

  test('a request that cannot be parsed gets 403, which a proxy understands', async () => {
    const socket = connect(gate.port, '127.0.0.1').end('GET / HTTP/1.1\r\nHost: a\r\nAuthorization: \x01\r\n\r\n');
    expect(String(await once(socket, 'data'))).toMatch(/^HTTP\/1.1 403 .*request-unreadable/s);
  });

  test('logs one line of plain JSON for each refusal, with no token', async () => {
    const own = await startGate();
    const uris = [
      `/t/${viewer.token}${film}/a`,
      `${film}/a?authorization=${viewer.token}`,
      `//%74/${viewer.token}/a`,
      `/a;${viewer.token}#${viewer.token}`,
      '/a%0d%0a"}\t{"code":"forged\x9b31m\x85',
    ];
    await send(own.port, '/', { 'X-Forwarded-Uri': `${film}/a`, authorization: viewer.both });
    for (const uri of uris) await send(own.port, '/', { 'X-Forwarded-Uri': uri });
    await own.stop();

    const lines = own.output().trimEnd().split('\n').slice(1);
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { status: 401, code: 'confirmation-missing', path: `/t/-${film}/a` },
      { status: 401, code: 'confirmation-missing', path: `${film}/a` },
      { status: 403, code: 'path-ambiguous', path: '//%74/-/a' },
      { status: 403, code: 'path-ambiguous', path: '/-' },
      { status: 403, code: 'path-ambiguous' },
    ]);
    expect(lines.join('')).toMatch(/^[ -~]+$/);
    expect(own.output()).not.toContain(viewer.token.slice(10, 30));
  });

  test('on SIGTERM it answers the request under way, drops idle connections, and exits with 0', async () => {
    const own = await startGate();
    const head = `GET / HTTP/1.1\r\nHost: a\r\nX-Forwarded-Uri: ${film}/a\r\n`;
    const tail = `Authorization: ${viewer.both}\r\n\r\n`;
    const [idle, busy] = [connect(own.port, '127.0.0.1'), connect(own.port, '127.0.0.1')];
    idle.write(head + tail);
    // The answer to the first request shows that the start of the second has been read.
    busy.write(head + tail + head);
    await Promise.all([once(idle, 'data'), once(busy, 'data')]);

    const stopped = own.stop();
    await once(idle, 'close');
    await expect.poll(() => isListening(own.port).catch(({ code }) => code)).toBe('ECONNREFUSED');
    busy.write(tail);
    expect(String(await once(busy, 'data'))).toMatch(/^HTTP\/1.1 204 .*Connection: close/s);
    expect(await stopped).toBe(0);
  });

  test('a port in use is a clear error', async () => {
    const { code, stderr } = await runCli(['gate', '--signer', issuer, '--port', String(gate.port)]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('in use. Choose another --port')]);
  });
});

test.each([
  [[], '--signer ADDRESS'],
  [['--signer', issuer, `0x${'ab'.repeat(32)}`], 'Value 2 is not one'],
  [['--signer', issuer, '--port', '65536'], '--port needs'],
  [['--signer', issuer, '--host', ''], '--host needs'],
  [['--signer', issuer, '--uri-header', 'X Uri'], '--uri-header needs'],
  [['--signer', issuer, '--max-token-life', '0'], 'more than zero'],
  [['--signer', issuer, '--max-token-life', 'long'], 'needs a duration'],
  [['--signer', issuer, '--path', ''], 'Start it with a slash'],
])('does not start with %j', async (flags, advice) => {
  const { code, stdout, stderr } = await runCli(['gate', ...flags]);
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining(advice)]);
  expect(stderr).not.toContain('abababab');
});

describe('path patterns', () => {
  const claims = {
    qid: 'a',
    sub: 'Zoë K',
    year: 2024,
    ctx: { film: 'b' },
    empty: '',
    up: '..',
    two: 'a/b',
    list: ['a'],
  };
  const opens = (pattern: string, uri: string) => {
    const path = readPath(uri);
    return 'segments' in path && matchesPattern(parsePattern(pattern), path.segments, claims);
  };

  test.each([
    [
      '/films/{qid}/',
      ['/films/a/', '/films/a/x/y.m4s', '/films/%61/100%25.mp4'],
      ['/films/a', '/films/ab/', '/films/A/'],
    ],
    ['/films/{qid}', ['/films/a', '/films/a/x'], ['/films/ab', '/films/a.mp4', '/films/a;x/', '/x/films/a']],
    ['/{year}/{qid}.mp4', ['/2024/a.mp4'], ['/2024/a.mp4x', '/2024/aXmp4', '/02024/a.mp4']],
    ['/{sub}/{ctx.film}/', ['/Zo%C3%AB%20K/b/x'], ['/Zoe%20K/b/x']],
    ['/{missing}/', [], ['/undefined/x', '/null/x', '/{missing}/x', '//x']],
    ['/x/{empty}', [], ['/x/', '/x/y']],
    ['/x/{up}/', [], ['/x/../y']],
    ['/{two}/', [], ['/a/b/x', '/a%2Fb/x']],
    ['/{list}/', [], ['/a/x']],
    ['/{constructor.name}/', [], ['/Object/x']],
    ['/', ['/', '/t/airport-arrivals-2024-final-cut.mp4'], ['', 'x', 'http://host/', '/t/no-token/x', '/a/.']],
  ])('%s', (pattern, allowed, refused) => {
    expect([...allowed, ...refused].filter((uri) => opens(pattern, uri))).toEqual(allowed);
  });

  test.each(['films/', '/{qid', '/{}/', '/films/*', '/films/:id/', '/a/../b', '/a//b', '/a?b', '/t/{token}/films/'])(
    '%s is no pattern',
    (pattern) => expect(() => parsePattern(pattern)).toThrow(TypeError),
  );

  test('an accepted path stays in its folder, however a server resolves it', () => {
    const pieces = [
      '/',
      '/',
      '.',
      '..',
      '%2e',
      '%2E%2e',
      '%2f',
      '%5c',
      '\\',
      ';',
      '%3b',
      '%25',
      '2e',
      '2f',
      '%20',
      'b',
    ];
    const odd = ['%00', '%09', '#', '%23', '%3f', '%c0%ae', '%ef%bc%8e', '%e2%80%a5', '%ef%bc%8f'];
    const loosely = (path: string) =>
      path.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
    const readings = [
      loosely,
      (path: string) => loosely(loosely(path)),
      (path: string) => loosely(path).normalize('NFKC'),
      (path: string) => loosely(path).replace(/;[^/]*/g, ''),
      (path: string) =>
        loosely(path)
          .replaceAll('\\', '/')
          .replace(/ +(?=\/|$)/g, ''),
      (path: string) => new URL(`http://host${loosely(path)}`).pathname,
    ];
    let accepted = 0;
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...pieces, ...odd), { maxLength: 5 }), (tail) => {
        const path = `/films/a/${tail.join('')}`;
        if (!opens('/films/{qid}/', path)) return;
        accepted++;
        for (const read of readings) expect(posix.normalize(read(path))).toMatch(/^\/films\/a\//);
      }),
      { seed: 1, numRuns: 20_000 },
    );
    expect(accepted).toBeGreaterThan(1000);
  });
});
