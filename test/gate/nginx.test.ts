import { cpSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { FILM, newViewer, OTHER_FILM, send, startGate, startNginx } from '../support/proxy.ts';

const viewer = newViewer();
const film = `/films/${FILM}`;

describe('deploy/nginx.conf', () => {
  let gate: Awaited<ReturnType<typeof startGate>>;
  let nginx: Awaited<ReturnType<typeof startNginx>>;
  beforeAll(async () => {
    gate = await startGate();
    nginx = await startNginx([gate.port]);
  });
  afterAll(() => Promise.all([nginx?.stop(), gate?.stop()]));
  const get = (path: string, authorization?: string, headers = {}) =>
    send(nginx.port, path, { ...(authorization && { authorization }), ...headers });

  test('a second viewer hits the cache, wherever the token stands, and a copied URL never does', async () => {
    const path = `${film}/segment-0.m4s`;
    const first = await get(`/t/${viewer.token}${path}`, viewer.confirmation);
    expect([first.status, first.headers['x-cache']]).toEqual([200, 'MISS']);

    const second = newViewer();
    for (const answer of [
      await get(`/t/${second.token}${path}`, second.confirmation),
      await get(`${path}?authorization=${second.token}`, second.confirmation),
      await get(path, second.both),
    ]) {
      expect(answer).toMatchObject({ status: 200, body: first.body, headers: { 'x-cache': 'HIT' } });
      expect(answer.headers['cache-control']).toBe('private, max-age=3600');
      expect(answer.headers.expires).toBeUndefined();
    }
    const part = await get(path, second.both, { range: 'bytes=10-19' });
    expect([part.status, part.body]).toEqual([206, first.body.slice(10, 20)]);

    for (const [copy, code] of [
      [await get(`/t/${viewer.token}${path}`), 'confirmation-missing'],
      [await get(`${path}?authorization=${second.token}`), 'confirmation-missing'],
      [await get(`/t/${viewer.token}${path}`, second.confirmation), 'confirmation-wrong-key'],
      [await get(path, undefined, { 'if-none-match': first.headers.etag }), 'token-missing'],
    ] as const) {
      expect([copy.status, JSON.parse(copy.body), copy.headers['x-cache']]).toEqual([401, { code }, undefined]);
    }
  });

  test('a preflight needs no token, and a page can read a refusal', async () => {
    expect(await send(nginx.port, `${film}/a`, {}, { method: 'OPTIONS' })).toMatchObject({
      status: 204,
      headers: { 'access-control-allow-origin': '*', 'access-control-allow-headers': 'Authorization, Range' },
    });
    const readable = { 'access-control-allow-origin': '*', 'content-type': 'application/json' };
    expect(await get(`/t/${viewer.token}${film}/a.html`)).toMatchObject({
      status: 401,
      headers: { ...readable, 'www-authenticate': expect.stringContaining('confirmation-missing') },
    });
    expect(await get(`/films/${OTHER_FILM}/name.txt`, viewer.both)).toMatchObject({
      status: 403,
      headers: readable,
      body: '{"code":"token-out-of-scope"}',
    });
  });

  test('no spelling of a path opens another film', async () => {
    const other = `${OTHER_FILM}/name.txt`;
    const tricks = (token: string) => [
      ...['../', '%2e%2e/', '.%2E/', '..%2f', '/../', 'x/..//../', '%2e%2e%2F'].map((up) => `${film}/${up}${other}`),
      `/t/${token}${film}/../${other}`,
      `/t/${token}/../../films/${other}`,
      `/t/x%2ffilms%2f${other}#${film}/`,
      `/%74/${token}/films/${other}`,
      `/films/${other}?${film}/`,
    ];
    // A gate with no --path shows that nginx does resolve each of these to the other film.
    const lenient = await startGate([]);
    const unscoped = await startNginx([lenient.port]);
    onTestFinished(async () => void (await Promise.all([unscoped.stop(), lenient.stop()])));
    for (const path of tricks(viewer.token)) {
      expect((await send(unscoped.port, path, { authorization: viewer.both })).body, path).toBe(OTHER_FILM);
      expect((await get(path, viewer.both)).status, path).toBe(403);
    }
  });

  test('a file under /t/ is not taken for a token', async () => {
    const path = `${film}/t/airport-arrivals-2024-final-cut.mp4`;
    cpSync(join(nginx.media, film, 'name.txt'), join(nginx.media, path));
    expect(await get(path, viewer.both)).toMatchObject({ status: 200, body: FILM });
    expect((await get(path)).headers['www-authenticate']).toMatch(/^Bearer realm=/);
  });

  test('a viewer cannot speak for the proxy, reach the gate, or write', async () => {
    const claimed = { 'X-Forwarded-Uri': `${film}/name.txt`, connection: 'X-Forwarded-Uri' };
    expect((await get(`/films/${OTHER_FILM}/name.txt`, viewer.both, claimed)).status).toBe(403);
    expect((await get('/healthz')).status).toBe(401);
    expect((await get('/_countersign', viewer.both)).status).toBe(404);
    expect((await send(nginx.port, `${film}/a`, { authorization: viewer.both }, { method: 'PUT' })).status).toBe(405);
  });

  test('the access log has the refusal and no token', async () => {
    await get(`/t/${viewer.token}${film}/logged?authorization=${viewer.token}`);
    await expect.poll(nginx.accessLog).toMatch(new RegExp(`"${film}/logged" 401 .* confirmation-missing`));
    expect(nginx.accessLog() + nginx.errors()).not.toContain(viewer.token.slice(10, 30));
  });

  test('an origin sees only the path, and cannot make an answer public', async () => {
    const seen: unknown[] = [];
    const forCdns = ['cdn-cache-control', 'cloudflare-cdn-cache-control', 'surrogate-control', 'edge-control'];
    const origin = await listenOnLoopback(0, ({ url, headers }, response) => {
      seen.push([url, Object.keys(headers)]);
      const shared = 'public, s-maxage=600, max-age=2';
      response
        .writeHead(200, { 'Cache-Control': shared, ...Object.fromEntries(forCdns.map((name) => [name, shared])) })
        .end();
    });
    const own = await startNginx([gate.port], origin.port);
    onTestFinished(async () => void (await Promise.all([own.stop(), origin.close()])));
    const path = `/t/${viewer.token}${film}/caf%C3%A9%20100%25.mp4?authorization=${viewer.token}`;
    const { headers } = await send(own.port, path, { authorization: viewer.both, 'X-Original-URL': '/other' });
    expect(headers['cache-control']).toBe('private, max-age=2');
    expect(forCdns.filter((name) => name in headers)).toEqual([]);
    expect(seen).toEqual([[`${film}/caf%C3%A9%20100%25.mp4`, ['host']]]);
  });

  describe('before an origin that varies its answers, or forbids caching', () => {
    const seen: string[] = [];
    let origin: Awaited<ReturnType<typeof listenOnLoopback>>;
    let own: typeof nginx;
    beforeAll(async () => {
      origin = await listenOnLoopback(0, ({ url }, response) => {
        seen.push(url);
        response.setHeader('Cache-Control', url.endsWith('uncached') ? 'no-store' : 'max-age=60');
        response.setHeader('Vary', 'Origin, Accept-Encoding').end('0123456789');
      });
      own = await startNginx([gate.port], origin.port);
    });
    afterAll(() => Promise.all([own?.stop(), origin?.close()]));
    const ask = (path: string, headers = {}, method = 'GET') =>
      send(own.port, film + path, { authorization: viewer.both, ...headers }, { method });

    test('no header, query or method makes a second copy, or spoils the first', async () => {
      expect((await ask('/one', { range: 'bytes=0-0' }, 'HEAD')).status).toBe(206);
      for (const name of ['origin', 'accept-encoding', 'host', 'cookie', 'cache-control', 'x-forwarded-host']) {
        expect((await ask(`/one?${name}`, { [name]: 'no-cache' })).body).toBe('0123456789');
      }
      expect(seen.filter((url) => url.includes('/one'))).toHaveLength(1);
      expect((await send(own.port, `${film}/one`, { range: 'bytes=0-0' }, { method: 'HEAD' })).status).toBe(401);
    });

    test('a range is served also when the answer is not cached', async () => {
      expect(await ask('/uncached', { range: 'bytes=2-4' })).toMatchObject({ status: 206, body: '234' });
    });
  });
});

test.each(['SIGKILL', 'SIGTERM'] as const)('with two gates under load, %s to one fails no request', async (signal) => {
  const gates = await Promise.all([startGate(), startGate()]);
  const nginx = await startNginx(gates.map(({ port }) => port));
  const agent = new Agent({ keepAlive: true });
  onTestFinished(
    async () => void (await Promise.all([agent.destroy(), nginx.stop(), ...gates.map((gate) => gate.stop())])),
  );
  const path = `${film}/name.txt`;

  // Each gate logs its refusals, which shows that both are in use.
  for (let count = 0; count < 4; count++) await send(nginx.port, path);
  for (const gate of gates) await expect.poll(gate.output).toContain('token-missing');

  const statuses: number[] = [];
  let afterStop = Number.POSITIVE_INFINITY;
  async function watch({ both }: ReturnType<typeof newViewer>) {
    while (statuses.length < Math.min(afterStop + 500, 20_000)) {
      const count = statuses.push((await send(nginx.port, path, { authorization: both }, { agent })).status);
      if (count === 500) void gates[0].stop(signal).then(() => (afterStop = statuses.length));
    }
  }
  await Promise.all(Array.from({ length: 16 }, () => watch(newViewer())));
  expect(new Set(statuses)).toEqual(new Set([200]));
  expect(nginx.errors()).toContain(`127.0.0.1:${gates[0].port}`);

  await gates[1].stop();
  expect((await send(nginx.port, path, { authorization: viewer.both })).status, 'with no gate').toBe(500);
});
