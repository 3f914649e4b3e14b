// The forms that docs/gate.md shows, on real servers.
import { once } from 'node:events';
import { createServer, get, type Server } from 'node:http';
import cors from '@fastify/cors';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { cors as honoCors } from 'hono/cors';
import { afterAll, describe, expect, test } from 'vitest';
import { createGate, withoutPathToken } from '../../src/gate/index.ts';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { accessToken, issuer } from '../support/tokens.ts';

const [FILM, OTHER] = ['iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z', 'iq__3Kq8WzN5cT2vHbR9xYdF4mGsEu7a'];
const key = generateKey();
const token = accessToken({ qid: FILM, cnf: { aek: addressOf(key) } });
const confirmed = { Authorization: `confirmation ${signConfirmation(key, Date.now(), 300_000)}` };
const CACHED = { 'Cache-Control': 'public, max-age=60, s-maxage=600', 'CDN-Cache-Control': 'max-age=600' };

const gate = createGate({
  signers: [issuer],
  requireLock: true,
  maxTokenLifeSeconds: 24 * 3600,
  authorize: (claims, url) => typeof claims.qid === 'string' && url.pathname.startsWith(`/films/${claims.qid}/`),
});

const servers: Server[] = [];
afterAll(() => servers.map((server) => server.close().closeAllConnections()));

async function listening(server: Server) {
  servers.push(server);
  if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

const over = (port: number) => (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${port}${path}`, init);

function inExpress() {
  const app = express();
  app.use((request, response, next) => {
    response.set('Access-Control-Allow-Origin', '*');
    if (request.method === 'OPTIONS') response.sendStatus(204);
    else next();
  });
  app.get('{/t/:token}/films/:id/:file', gate, (request, response) => {
    response.set(CACHED).send(gate.tokenOf(request).claims.qid);
  });
  return listening(createServer(app)).then(over);
}

async function inFastify() {
  const app = Fastify({ rewriteUrl: (request) => withoutPathToken(request.url) });
  await app.register(cors);
  app.get('/films/:id/:file', { onRequest: gate }, (request, reply) =>
    reply.headers(CACHED).send(gate.tokenOf(request).claims.qid),
  );
  await app.ready();
  return listening(app.server).then(over);
}

function inHono() {
  const app = new Hono();
  app.use(honoCors());
  app.on('GET', ['/films/:id/:file', '/t/:token/films/:id/:file'], gate.hono, (context) =>
    context.text(gate.tokenOf(context.req).claims.qid, 200, CACHED),
  );
  return app.request;
}

describe.each([
  ['Express', await inExpress()],
  ['Fastify', await inFastify()],
  ['Hono', inHono()],
])('in %s', (_, send) => {
  const Origin = 'https://player.example';

  test.each([`/films/${FILM}/a.ts?authorization=${token}`, `/t/${token}/films/${FILM}/a.ts`])(
    'a viewer gets the film, and no shared cache may keep it (%#)',
    async (path) => {
      const answer = await send(path, { headers: { ...confirmed, Origin } });
      expect([answer.status, await answer.text()]).toEqual([200, FILM]);
      expect(answer.headers.get('cache-control')).toBe('private, max-age=60');
      expect(answer.headers.has('cdn-cache-control')).toBe(false);
    },
  );

  test.each([
    [`/t/${token}/films/${FILM}/a.ts`, {}, 401, 'confirmation-missing'],
    [`/t/${token}/films/${OTHER}/a.ts`, confirmed, 403, 'token-out-of-scope'],
    [`/t/${token}/films/${FILM}/..%2f${OTHER}%2fa.ts`, confirmed, 403, 'token-out-of-scope'],
  ])('a page can read a refusal (%#)', async (path, headers, status, code) => {
    const answer = await send(path, { headers: { ...headers, Origin } });
    expect([answer.status, (await answer.json()).code]).toEqual([status, code]);
    expect(answer.headers.get('access-control-allow-origin')).toBe('*');
    expect(answer.headers.get('www-authenticate')).toContain(code);
  });

  test('a preflight needs no token', async () => {
    const headers = { Origin, 'Access-Control-Request-Method': 'GET' };
    expect((await send(`/films/${FILM}/a.ts`, { method: 'OPTIONS', headers })).status).toBe(204);
  });
});

/** With node:http, which sends a path as it is given. */
async function answerOf(handler, { path = `/films/${FILM}/a.ts`, through = gate, before = (_) => {} } = {}) {
  const port = await listening(
    createServer((request, response) => {
      before(response);
      through(request, response, () => {
        handler(response);
        response.end();
      });
    }),
  );
  const headers = { Authorization: `Bearer ${token}, ${confirmed.Authorization}` };
  const [answer] = await once(get({ host: '127.0.0.1', port, path, headers }), 'response');
  return answer.resume();
}

describe('an answer to a locked token is private', () => {
  const lines = [...Object.entries(CACHED), ['Surrogate-Control', 'max-age=9'], ['X-Accel-Expires', '9']];
  const cookies = ['a=1', 'b=2'];
  const pairs = [...lines, ...cookies.map((cookie) => ['Set-Cookie', cookie])];
  const object = { ...Object.fromEntries(lines), 'Set-Cookie': cookies };
  const setAll = (response) => Object.entries(object).map(([name, value]) => response.setHeader(name, value));

  /** Sets the headers at the last moment, as on-headers does. */
  function hook(response) {
    const { writeHead } = response;
    response.writeHead = (status, headers = {}) => {
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
      setAll(response);
      return writeHead.call(response, status);
    };
  }

  test.each([
    ['setHeader', setAll],
    ['setHeader before the gate', () => {}, setAll],
    ['setHeader, then writeHead', (response) => setAll(response) && response.writeHead(200, { Age: 0 })],
    ['writeHead with an object', (response) => response.writeHead(200, object)],
    ['writeHead with a reason', (response) => response.writeHead(200, 'Fine', object)],
    ['writeHead with pairs', (response) => response.writeHead(200, pairs)],
    ['writeHead with a flat list', (response) => response.writeHead(200, undefined, pairs.flat())],
    ['a hook from before the gate', () => {}, hook],
    ['a hook from after the gate', hook],
  ])('with %s', async (_, handler, before = () => {}) => {
    const { headers } = await answerOf(handler, { before });
    expect(headers).toMatchObject({ 'cache-control': 'private, max-age=60', 'set-cookie': cookies });
    expect(Object.keys(headers).filter((name) => /control|expires/.test(name))).toEqual(['cache-control']);
  });

  test.each([
    [[], 'private'],
    [['PUBLIC', 'S-MaxAge="5",immutable'], 'private, immutable'],
    ['private="Set-Cookie", no-cache="a, public", no-store', 'private, no-cache="a, public", no-store'],
  ])('and keeps the other directives of %j', async (value, sent) => {
    const { headers } = await answerOf((response) => response.setHeader('cache-control', value));
    expect(headers['cache-control']).toBe(sent);
  });

  test('unless the gate stands before the cache', async () => {
    const { headers } = await answerOf(setAll, { through: createGate({ signers: [issuer], sharedCache: true }) });
    expect([headers['cache-control'], headers['cdn-cache-control']]).toEqual(Object.values(CACHED));
  });

  test('through gate.wrap, also when it was fetched from an origin', async () => {
    const origin = over(await listening(createServer((_, response) => response.writeHead(206, pairs).end('film'))));
    const handle = createGate({ signers: [issuer] }).wrap((_, path: string) => origin(path));
    const ask = (access: string, headers = {}) =>
      handle(new Request(`http://localhost/a.ts?authorization=${access}`, { headers }), '/a.ts');

    const answer = await ask(token, confirmed);
    expect([answer.status, await answer.text(), answer.headers.getSetCookie()]).toEqual([206, 'film', cookies]);
    expect([...answer.headers].filter(([name]) => /control|expires/.test(name))).toEqual([
      ['cache-control', 'private, max-age=60'],
    ]);
    expect((await ask(token)).status).toBe(401);
    expect((await ask(accessToken())).headers.get('cache-control')).toBe(CACHED['Cache-Control']);
  });
});

test.each([
  `/films/${OTHER}/../${FILM}/a.ts`,
  `/films/${FILM}/%2E%2e/${OTHER}/a.ts`,
  `/films/${FILM}/..;/${OTHER}/a.ts`,
  `/films/${FILM}/..%5C${OTHER}/a.ts`,
  `/films\\${FILM}/a.ts`,
  `/films/${FILM}/a.ts#/../../${OTHER}/a.ts`,
  `//host/films/${FILM}/a.ts`,
  `/films/t/${token}/${FILM}/a.ts`,
])('a path that could be resolved to another film is out of scope (%#)', async (path) => {
  expect((await answerOf(() => {}, { path })).statusCode).toBe(403);
});
