import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { calculateJwkThumbprint, EmbeddedJWK, exportJWK, generateKeyPair, jwtVerify, SignJWT } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createHttpTransport } from '../../src/node-replay/http-transport.ts';
import type { Keys } from '../../src/replay/keys.ts';
import { planReplay, runReplay } from '../../src/replay/run.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { sign, template } from '../../src/tokens/sign.ts';
import type { Exchange, HttpRequest } from '../../src/traffic/exchange.ts';
import { startAudience } from '../support/servers.ts';
import { issuer, issuerKey } from '../support/tokens.ts';
import { inspect, key, otherKey } from '../tokens/samples.ts';
import { exchangeOf, requestTo } from './captures.ts';
import { ALL_VARIATIONS, failed, hexOf, lockedPair, WEEKS_AGO } from './locked.ts';
import { startRecorder, valuesOf } from './recorder.ts';

const signer = readSigningKey(hexOf(issuerKey));

async function replay(captured: (HttpRequest | Exchange)[], keys: Partial<Keys>, options = {}) {
  const { send, close } = createHttpTransport(30_000);
  const exchanges = captured.map((one) => ('request' in one ? one : exchangeOf(one)));
  return runReplay(planReplay(exchanges, { target: null, unsafe: true }), {
    transport: send,
    keys: {
      signer: null,
      holder: null,
      lock: null,
      advice: { signer: 'Give a signer.', holder: 'Give a key.' },
      ...keys,
    },
    variations: true,
    concurrency: 4,
    signal: new AbortController().signal,
    ...options,
  }).finally(close);
}

async function started<Server extends { close(): Promise<void> }>(starting: Promise<Server>) {
  const server = await starting;
  onTestFinished(server.close);
  return server;
}

const bearer = (url: string, token: string) => requestTo(url, { headers: [['Authorization', `Bearer ${token}`]] });
const names = ({ results }) => results.map(({ variation }) => variation);

describe('an app-locked request from weeks ago', () => {
  const { token, confirmation } = lockedPair();
  test.each([
    ['query and header', `/a?authorization=${token}`, [`confirmation ${confirmation}`]],
    ['path and header', `/t/${token}/a`, [`confirmation ${confirmation}`]],
    ['Bearer and query', `/a?x=1&authorization=${confirmation}`, [`Bearer ${token}`]],
    ['one joined header', '/a', [`Bearer ${token}, confirmation ${confirmation}`]],
    ['two header lines', '/a', [`Bearer ${token}`, `confirmation ${confirmation}`]],
    ['the query alone', `/a?authorization=${token}&authorization=confirmation%20${confirmation}`, []],
    ['a capture that lost its confirmation', `/a?authorization=${token}`, []],
  ])('passes on the real gate with its tokens in %s', async (_, path, lines) => {
    const { origin, seen } = await started(startAudience(issuer));
    const run = await replay([requestTo(origin + path, { headers: lines.map((line) => ['Authorization', line]) })], {
      signer,
    });
    expect([names(run), failed(run.results)]).toEqual([ALL_VARIATIONS, []]);
    expect(seen.map(({ status }) => status)).toEqual([200, 401, 401, 401, 401, 401, 401]);
  });
});

describe.each([
  ['eat', {}],
  ['ethauth', {}],
  ['arianee', {}],
  ['zauth', {}],
  ['jwt', { alg: 'HS256' }],
  ['jwt', { alg: 'ES256' }],
] as const)('a lapsed %s token %o', (format, options) => {
  const lapsed = sign(template(format, options, WEEKS_AGO), key);
  const verdictOf = async (seen) => {
    const token = valuesOf(seen, 'authorization')[0]?.slice('Bearer '.length);
    return token ? (await inspect(token, Date.now())).verdict : 'absent';
  };
  const startServer = () => started(startRecorder(async (seen) => ((await verdictOf(seen)) === 'valid' ? 200 : 401)));

  test('is issued again, and each variation is wrong in its own way', async () => {
    const { origin, seen } = await startServer();
    const run = await replay([bearer(origin, await lapsed)], { signer: key });
    expect([names(run), failed(run.results)]).toEqual([['fresh', 'tampered', 'expired', 'no-token'], []]);
    expect(await Promise.all(seen.map(verdictOf))).toEqual(['valid', 'invalid', 'expired', 'absent']);
  });

  test('is not issued by a key that did not sign it', async () => {
    const run = await replay([bearer((await startServer()).origin, await lapsed)], { signer: otherKey });
    expect(run.results[0]).toMatchObject({ variation: 'as-captured', passed: false });
    expect(run.results[0].failure).toMatch(/Its token expired at .* did not sign it/);
    expect(run.unusedKeys).toEqual(['signer']);
  });
});

test('a token is replaced wherever it stands, and every other byte stays', async () => {
  const { origin, seen } = await started(startRecorder());
  const old = await sign(template('arianee', {}, WEEKS_AGO), key);
  const around = (token: string) =>
    requestTo(`${origin}/a?t=${encodeURIComponent(token)}&b=%7e`, {
      method: 'POST',
      headers: [
        ['Authorization', `Bearer ${token}`],
        ['X-Copy', token],
        ['X-Copy', 'other'],
      ],
      body: new Uint8Array(Buffer.concat([Buffer.of(0, 255, 34), Buffer.from(token), Buffer.of(34, 254, 0)])),
    });
  await replay([around(old)], { signer: key });
  const [fresh] = valuesOf(seen[0], 'x-copy');
  const expected = around(fresh);
  expect(fresh).not.toBe(old);
  expect(seen[0]).toMatchObject({ url: expected.url.slice(origin.length), body: Buffer.from(expected.body) });
  expect(seen[0].headers.slice(1, 4)).toEqual(expected.headers);
  expect(seen.at(-1)).toMatchObject({ url: '/a?b=%7e', body: Buffer.of(0, 255, 34, 34, 254, 0) });
});

test('an Arianee token is signed again over the text before it', async () => {
  const server = await started(
    startRecorder(async ({ body }) =>
      (await inspect(JSON.parse(`${body}`).proof, Date.now())).verdict === 'valid' ? 200 : 401,
    ),
  );
  const proof = await sign(template('arianee', { prefix: 'Sign in\n' }, WEEKS_AGO), key);
  const run = await replay([requestTo(server.origin, { method: 'POST', body: JSON.stringify({ proof }) })], {
    signer: key,
  });
  expect([names(run), failed(run.results)]).toEqual([['fresh', 'tampered', 'expired', 'no-token'], []]);
});

describe('DPoP, against a server made of jose alone', async () => {
  const secret = 'a-shared-secret-of-at-least-32-characters';
  const pair = await generateKeyPair('ES256', { extractable: true });
  const jwk = await exportJWK(pair.publicKey);
  const jkt = await calculateJwkThumbprint(jwk);
  const holder = readSigningKey(JSON.stringify(await exportJWK(pair.privateKey)));
  const oldProof = await new SignJWT({ jti: 'old', iat: 1 })
    .setProtectedHeader({ typ: 'dpop+jwt', alg: 'ES256', jwk })
    .sign(pair.privateKey);
  const tokenAt = (ms: number) =>
    new SignJWT({ cnf: { jkt }, iat: Math.floor(ms / 1000), exp: Math.floor(ms / 1000) + 3600 })
      .setProtectedHeader({ alg: 'HS256' })
      .sign(Buffer.from(secret));

  async function run(token: string, keys: Partial<Keys>) {
    const ids = new Set();
    const server = await started(
      startRecorder(async (seen, response) => {
        try {
          const [, sent] = valuesOf(seen, 'authorization')[0].split(' ');
          const { payload, protectedHeader } = await jwtVerify(valuesOf(seen, 'dpop')[0], EmbeddedJWK, {
            maxTokenAge: 60,
          });
          const demand = { 'WWW-Authenticate': 'DPoP error="use_dpop_nonce"', 'DPoP-Nonce': 'n1' };
          if (payload.nonce !== 'n1') return response.writeHead(401, demand).end();
          const { cnf } = sent === 'opaque' ? { cnf: { jkt } } : (await jwtVerify(sent, Buffer.from(secret))).payload;
          const ath = createHash('sha256').update(sent).digest('base64url');
          expect(payload).toMatchObject({ htm: 'GET', htu: `${server.origin}/a`, ath });
          expect(await calculateJwkThumbprint(protectedHeader.jwk)).toBe(cnf.jkt);
          return ids.size < ids.add(payload.jti).size ? 200 : 401;
        } catch {
          return 401;
        }
      }),
    );
    const headers = [['Authorization', `DPoP ${token}`] as const, ['DPoP', oldProof] as const];
    return replay([requestTo(`${server.origin}/a?b=1`, { headers })], keys);
  }
  const without = (...omitted: string[]) => ALL_VARIATIONS.filter((name) => !omitted.includes(name));

  test('makes each proof anew with the key, with the nonce that the server asks for', async () => {
    const result = await run(await tokenAt(Date.now()), { holder });
    expect([names(result), failed(result.results)]).toEqual([without('expired'), []]);
  });

  test('does so for an opaque token', async () => {
    const result = await run('opaque', { holder });
    expect([names(result), failed(result.results)]).toEqual([without('tampered', 'expired'), []]);
  });

  test('binds a token that is issued again to a new key', async () => {
    const result = await run(await tokenAt(WEEKS_AGO), { signer: readSigningKey(secret) });
    expect([names(result), failed(result.results)]).toEqual([ALL_VARIATIONS, []]);
  });

  const ASKS = '{"error":"use_dpop_nonce"}';
  test.each([
    [2, 'asks for it', 400, {}, ASKS],
    [2, 'asks for it in gzip', 400, { 'Content-Encoding': 'gzip' }, gzipSync(ASKS)],
    [1, 'has another error', 400, {}, '{"error":"invalid_grant","error_description":"no use_dpop_nonce"}'],
    [1, 'has no body', 400, {}, ''],
    [1, 'has another challenge', 401, { 'WWW-Authenticate': 'DPoP error="invalid_token"' }, ''],
    [1, 'is a success', 200, {}, ASKS],
  ])('sends a POST %i time(s) where an answer with a nonce %s', async (times, _, status, headers, body) => {
    const { origin, seen } = await started(
      startRecorder((_, response) => response.writeHead(status, { ...headers, 'DPoP-Nonce': 'n1' }).end(body)),
    );
    const request = requestTo(`${origin}/token`, { method: 'POST', headers: [['DPoP', oldProof]], body: 'a=1' });
    await replay([request], { holder }, { variations: false });
    expect(seen).toHaveLength(times);
  });

  test('names a key that does not match', async () => {
    const { results } = await run(await tokenAt(Date.now()), { holder: otherKey });
    expect(results[0].failure).toContain(`does not match the request, whose DPoP key has the thumbprint ${jkt}`);
  });
});

test.each([
  [200, null, 403, []],
  [200, null, 400, []],
  [200, null, 302, []],
  [302, 302, 401, []],
  [302, 302, 302, ['tampered', 'no-token']],
  [200, null, 304, ['tampered', 'no-token']],
  [200, null, 404, ['tampered', 'no-token']],
  [200, null, 500, ['tampered', 'no-token']],
  [302, 200, 401, ['as-captured', 'tampered', 'no-token']],
  [401, 401, 401, ['as-captured', 'tampered', 'no-token']],
])('good request %i (captured as %s), bad requests %i: fails %j', async (good, captured, bad, failures) => {
  const server = await started(startRecorder(() => (server.seen.length === 1 ? good : bad)));
  const response = captured && { status: captured, headers: [], body: null };
  const request = bearer(server.origin, await sign(template('jwt'), key));
  expect(failed((await replay([exchangeOf(request, { response })], {})).results)).toEqual(failures);
});

test('reads run side by side up to the bound, and a write runs alone in its place', async () => {
  const token = await sign(template('jwt'), key);
  const waiting = [];
  const { origin, seen } = await started(
    startRecorder(({ method }, response) => {
      // Reads are answered only in fours, so fewer at a time would hang, and more would show.
      if (method === 'POST') return waiting.length === 0 ? 200 : 500;
      if (waiting.push(response) === 4)
        setTimeout(
          () => waiting.splice(0).map((held, _, all) => held.writeHead(all.length === 4 ? 200 : 500).end()),
          50,
        );
    }),
  );
  const reads = Array.from({ length: 8 }, () => bearer(origin, token));
  const run = await replay([...reads, { ...reads[0], method: 'POST' }, ...reads], {}, { variations: false });
  expect([run.results.length, failed(run.results)]).toEqual([17, []]);
  expect(seen.findIndex(({ method }) => method === 'POST')).toBe(8);
});
