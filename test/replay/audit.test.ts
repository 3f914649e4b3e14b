import { createHmac, createPublicKey, generateKeyPairSync } from 'node:crypto';
import { calculateJwkThumbprint, decodeJwt, decodeProtectedHeader, exportJWK, jwtVerify, SignJWT } from 'jose';
import * as oauth from 'oauth4webapi';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { FAULTS } from '../../src/demo/faults.ts';
import type { Outcome } from '../../src/demo/media-server.ts';
import { makeApiRequests } from '../../src/demo/orders-api.ts';
import { startDemo } from '../../src/demo/start-demo.ts';
import { createCheck } from '../../src/gate/check.ts';
import { replay, sign } from '../../src/index.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import { publicPem } from '../../src/tokens/key/public-pem.ts';
import { issuer, issuerKey, SPACE } from '../support/tokens.ts';
import { requestTo } from './captures.ts';
import { ALL_VARIATIONS, AUDIT_CAUGHT_BY, CAUGHT_BY, failed, harOf, hexOf, lockedPair } from './locked.ts';
import { startRecorder, valuesOf } from './recorder.ts';

const ON_TOKEN = ['fresh', 'tampered', 'expired', 'no-token'];
const ON_JWT = [
  'alg-none',
  'key-confusion',
  'embedded-key',
  'wrong-audience',
  'wrong-issuer',
  'not-yet-valid',
  'untrusted-signer',
];
const ON_DPOP = ['proof-reused', 'proof-wrong-url', 'proof-wrong-method'];
const [iss, aud] = ['https://issuer.example', 'https://api.example'];
const signerKey = hexOf(issuerKey);

const names = ({ results }) => results.map(({ variation }) => variation);
const bearer = (url: string, token: string, method = 'GET') =>
  harOf(requestTo(url, { method, headers: [['Authorization', `Bearer ${token}`]] }));
const tokenIn = (seen) => valuesOf(seen, 'authorization')[0]?.split(' ')[1] ?? '';

async function serve(answer?: Parameters<typeof startRecorder>[0]) {
  const server = await startRecorder(answer);
  onTestFinished(server.close);
  return server;
}

describe('the demo', async () => {
  const demo = await startDemo({ port: 0, signerKey: issuerKey });
  afterAll(demo.close);
  const log: Outcome[] = [];
  demo.outcomes.on('outcome', (outcome) => log.push(outcome));

  async function audit(what: string, fault?: string, options: object = { signerKey }) {
    const base = demo.media + (fault ? `/faulty/${fault}` : '');
    const [{ url, headers }] = await makeApiRequests(issuerKey, [`${base}/api/orders`]);
    const request =
      what === 'api'
        ? requestTo(url, { headers: Object.entries(headers) })
        : requestTo(`${base}/clip.m3u8?authorization=${lockedPair().token}`);
    log.length = 0;
    return replay(harOf(request), { ...options, audit: true });
  }
  const reasons = (report) => Object.fromEntries(names(report).map((name, at) => [name, log[at].refusal]));

  test('our gate refuses each variation, for its own reason', async () => {
    const report = await audit('clip');
    expect([report.passed, report.notes, log.length]).toEqual([true, [], 10]);
    expect(names(report)).toEqual([...ALL_VARIATIONS, 'not-yet-valid', 'untrusted-signer', 'wrapped-lock']);
    expect(reasons(report)).toMatchObject({
      'not-yet-valid': 'token-not-yet-valid',
      'untrusted-signer': 'token-untrusted',
      'wrapped-lock': 'token-not-locked',
    });
  });

  test('its API refuses each variation, for its own reason', async () => {
    const report = await audit('api');
    expect([report.passed, report.notes, log.length]).toEqual([true, [], 17]);
    expect(names(report)).toEqual([...ALL_VARIATIONS, ...ON_JWT, ...ON_DPOP]);
    expect(reasons(report)).toMatchObject({
      'wrong-audience': 'token-wrong-audience',
      'wrong-issuer': 'token-wrong-issuer',
      'not-yet-valid': 'token-not-yet-valid',
      ...Object.fromEntries(ON_DPOP.map((name) => [name, name])),
    });
  });

  test.each([...AUDIT_CAUGHT_BY, ['api', 'ignores-start', 'not-yet-valid']])(
    'the %s behind %s fails %s, and nothing else',
    async (what, fault, variation) => {
      const { passed, results } = await audit(what, fault);
      expect([passed, failed(results)]).toEqual([false, [variation]]);
      expect(results.find((result) => !result.passed).failure).toMatch(/^The server accepted .*\. .*must /);
    },
  );

  test('has no fault that these tests leave out', () => {
    const tested = [...Object.keys(CAUGHT_BY), ...AUDIT_CAUGHT_BY.map(([, fault]) => fault)];
    expect(tested.sort()).toEqual(Object.keys(FAULTS).sort());
  });

  test('with no test key, a token is wrapped with its own lock inside', async () => {
    const { token, confirmation } = lockedPair(Date.now());
    const headers = [['Authorization', `confirmation ${confirmation}`]];
    const run = (gate: string) =>
      replay(harOf(requestTo(`${demo.media}${gate}/t/${token}/clip.m3u8`, { headers })), { audit: true });
    expect(failed((await run('/faulty/trusts-wrapper')).results)).toEqual(['wrapped-lock']);
    expect([(await run('')).passed, log.at(-1).refusal]).toEqual([true, 'confirmation-wrong-key']);
  });

  test('with no key, a live proof is still sent again, and the rest is named as not tested', async () => {
    const { results, notes } = await audit('api', 'ignores-proof-reuse', {});
    expect(failed(results)).toEqual(['proof-reused']);
    for (const name of [...ON_JWT, 'proof-wrong-url']) expect(notes.join()).toContain(`Not tested: ${name}. Give`);
  });
});

const PAIRS = {
  RS256: generateKeyPairSync('rsa', { modulusLength: 2048 }),
  ES256: generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  ES512: generateKeyPairSync('ec', { namedCurve: 'P-521' }),
  EdDSA: generateKeyPairSync('ed25519'),
};
const pemOf = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' });
const issue = (alg: string, key, claims = {}) =>
  new SignJWT({ iss, aud, sub: 'Zoë', jti: 'one', client_id: 'app', ...claims })
    .setProtectedHeader({ alg, typ: 'at+jwt', kid: 'k1' })
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(key);
const statusOf = (check: Promise<unknown>) =>
  check.then(
    () => 200,
    () => 401,
  );

describe('a sound server on jose', () => {
  const SECRET = 'a-shared-secret-of-at-least-32-characters';
  const serveWith = (key, claims: object = { issuer: iss, audience: aud }) =>
    serve((seen) => statusOf(jwtVerify(tokenIn(seen), key, claims)));

  test.each(Object.entries(PAIRS))('passes with %s, and each token has its one fault', async (alg, pair) => {
    const { origin, seen } = await serveWith(pair.publicKey);
    const capture = bearer(origin, await issue(alg, pair.privateKey, { aud: [aud, 'other'] }));
    const report = await replay(capture, { signerKey: pemOf(pair.privateKey), audit: true });
    expect([report.passed, names(report), seen.length]).toEqual([true, [...ON_TOKEN, ...ON_JWT], 11]);

    const sent = Object.fromEntries(names(report).map((name, at) => [name, tokenIn(seen[at])]));
    const timeless = (token: string) => ({ ...decodeJwt(token), iat: 0, exp: 0 });
    const changes = {
      'wrong-audience': { aud: ['https://wrong-audience.invalid'] },
      'wrong-issuer': { iss: 'https://wrong-issuer.invalid' },
      'not-yet-valid': { nbf: expect.any(Number) },
    };
    for (const name of ON_JWT) {
      expect(timeless(sent[name])).toEqual({ ...timeless(sent.fresh), ...changes[name] });
      expect(decodeProtectedHeader(sent[name])).toMatchObject({ typ: 'at+jwt', kid: 'k1' });
    }
    const [head, payload, signature] = sent['key-confusion'].split('.');
    expect(signature).toBe(
      createHmac('sha256', pemOf(pair.publicKey)).update(`${head}.${payload}`).digest('base64url'),
    );
    await jwtVerify(
      sent['embedded-key'],
      createPublicKey({ key: decodeProtectedHeader(sent['embedded-key']).jwk, format: 'jwk' }),
    );
    expect(decodeProtectedHeader(sent['embedded-key']).jwk).not.toHaveProperty('d');
    expect(sent['alg-none']).toMatch(/\.$/);
  });

  test('passes with a shared secret, which has no public key to confuse', async () => {
    const { origin } = await serveWith(Buffer.from(SECRET));
    const report = await replay(bearer(origin, await issue('HS256', Buffer.from(SECRET))), {
      signerKey: SECRET,
      audit: true,
    });
    expect([report.passed, report.notes]).toEqual([true, []]);
    expect(names(report)).toEqual([...ON_TOKEN, ...ON_JWT.filter((name) => name !== 'key-confusion')]);
  });

  test('is not blamed for an aud or iss that its tokens never have', async () => {
    const { origin } = await serveWith(Buffer.from(SECRET), {});
    const token = await issue('HS256', Buffer.from(SECRET), { iss: undefined, aud: undefined });
    const { passed, notes } = await replay(bearer(origin, token), { signerKey: SECRET, audit: true });
    expect([passed, notes]).toEqual([true, [expect.stringContaining('no aud'), expect.stringContaining('no iss')]]);
  });

  test('gets the forgeries that need no key, where none is given', async () => {
    const { origin } = await serveWith(PAIRS.ES256.publicKey);
    const report = await replay(bearer(origin, await issue('ES256', PAIRS.ES256.privateKey)), { audit: true });
    expect([report.passed, names(report).slice(3)]).toEqual([true, ['alg-none', 'embedded-key', 'untrusted-signer']]);
    expect(report.notes).toContain('Not tested: key-confusion. Give the key that signed the token with signerKey.');
  });
});

test('the PEM of a secp256k1 key is as OpenSSL writes it', async () => {
  const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'secp256k1' });
  expect(await publicPem(publicKey.export({ format: 'jwk' }))).toBe(pemOf(publicKey));
});

describe('a sound DPoP server on oauth4webapi', async () => {
  const { publicKey, privateKey } = PAIRS.ES256;
  const jwks = { keys: [{ ...(await exportJWK(publicKey)), kid: 'k1' }] };
  const holder = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const token = await issue('ES256', privateKey, { cnf: { jkt: await calculateJwkThumbprint(holder.publicKey) } });

  /** The library leaves the nonce and reuse to its caller. */
  async function audit(nonceAfter: (answers: number) => string | undefined) {
    const [issuer, used] = [{ issuer: iss, jwks_uri: `${iss}/jwks` }, new Set()];
    const options = { [oauth.customFetch]: async () => Response.json(jwks) };
    const server = await serve(async (seen, response) => {
      const [wanted, next] = [nonceAfter(server.seen.length - 1), nonceAfter(server.seen.length)];
      if (next) response.setHeader('DPoP-Nonce', next);
      const request = new Request(server.origin + seen.url, { method: seen.method, headers: seen.headers });
      if ((await statusOf(oauth.validateJwtAccessToken(issuer, request, aud, options))) !== 200) return 401;
      const { jti, nonce } = decodeJwt(valuesOf(seen, 'dpop')[0]);
      if (nonce === wanted) return used.size < used.add(jti).size ? 200 : 401;
      response.setHeader('WWW-Authenticate', 'DPoP error="use_dpop_nonce"');
      return 401;
    });
    const capture = harOf(requestTo(`${server.origin}/a?b=1`, { headers: [['Authorization', `DPoP ${token}`]] }));
    const report = await replay(capture, { signerKey: pemOf(privateKey), audit: true });
    expect([report.passed, names(report)]).toEqual([true, [...ALL_VARIATIONS, ...ON_JWT, ...ON_DPOP]]);
    expect(new Set(server.seen.map(({ method, url }) => `${method} ${url}`))).toEqual(new Set(['GET /a?b=1']));
    return server.seen;
  }

  test('passes, with one request for each variation', async () => {
    const seen = await audit(() => undefined);
    expect([seen.length, seen.at(-3)]).toEqual([17, seen[0]]);
  });

  test('passes where each answer has a new nonce, which the next proof of the audit holds', async () => {
    const seen = await audit((answers) => `n${answers}`);
    const nonces = seen.slice(-10).map((request) => decodeJwt(valuesOf(request, 'dpop')[0]).nonce);
    // The eighth is the proof that was accepted, sent again as it was.
    expect(nonces).toEqual(nonces.map((_, at) => (at === 7 ? 'n1' : `n${seen.length - 10 + at}`)));
  });
});

describe('other tokens', async () => {
  const grant = { spc: SPACE, qid: 'iq__2Fh7TnB4yCw9RkM3sXeV6pLdQa8z', sub: 'viewer', gra: 'read' };
  const locked = { ...grant, cnf: { aek: addressOf(generateKey()) } };
  const embed = await sign('eat', {
    key: signerKey,
    claims: { ...locked, adr: issuer },
    form: { type: 'state-channel' },
  });

  test.each([
    ['in CBOR', locked, { type: 'editor-signed', encoding: 'cc', signature: 'personal' }],
    ['with no lock', grant, {}],
    ['in a qid wrapper', locked, { wrap: grant.qid }],
    ['in a client token', {}, { type: 'client', embed }],
    ['with a legacy signature', {}, { type: 'client', embed, signature: 'legacy' }],
  ])('our gate refuses an EAT %s for the right reasons', async (_, claims, form) => {
    const check = createCheck({ signers: [issuer] });
    const codes = [];
    const { origin } = await serve((seen) => {
      codes.push(check(seen.url, valuesOf(seen, 'authorization')).refusals[0]?.code);
      return codes.at(-1) ? 401 : 200;
    });
    const report = await replay(bearer(origin, await sign('eat', { key: signerKey, claims, form })), {
      signerKey,
      audit: true,
    });
    expect([report.passed, report.notes]).toEqual([true, []]);
    expect(codes.slice(-3)).toEqual(['token-not-yet-valid', 'token-untrusted', 'confirmation-unexpected']);
  });

  test.each([
    ['ethauth', { app: 'Shop' }],
    ['arianee', { sub: 'wallet' }],
  ] as const)('a new %s wallet is a new user, and no untrusted signer', async (format, claims) => {
    const capture = bearer((await serve()).origin, await sign(format, { key: signerKey, claims }));
    const report = await replay(capture, { signerKey, audit: true });
    expect(names(report)).toEqual([...ON_TOKEN, 'not-yet-valid']);
    expect(report.notes).toEqual([expect.stringMatching(/^Not tested: untrusted-signer. Any wallet/)]);
  });
});

describe('replay() in the library', async () => {
  const token = await sign('jwt', { key: signerKey, claims: { iss, aud }, form: { alg: 'ES256' } });

  test('adds nothing of the audit to variations', async () => {
    const { origin, seen } = await serve();
    const report = await replay(Buffer.from(bearer(origin, token)), {
      signerKey: Buffer.from(signerKey),
      variations: true,
    });
    expect([names(report), seen.length, report.notes]).toEqual([ON_TOKEN, 4, []]);
  });

  test('audits a POST only with unsafe, and at the target alone', async () => {
    const [captured, target] = [await serve(), await serve()];
    const run = (unsafe: boolean) =>
      replay(bearer(captured.origin, token, 'POST'), { signerKey, audit: true, target: target.origin, unsafe });
    expect(await run(false)).toMatchObject({ passed: false, problems: [expect.stringContaining('Add unsafe')] });
    expect(target.seen).toEqual([]);
    await run(true);
    expect([captured.seen.length, target.seen.length]).toEqual([0, 11]);
  });

  test('stops at its signal, with the results so far', async () => {
    const controller = new AbortController();
    const { origin, seen } = await serve(() => (seen.length < 2 ? 200 : controller.abort()));
    const run = () =>
      replay(bearer(origin, token), { signerKey, audit: true, signal: controller.signal, timeout: 600 });
    expect(await run()).toMatchObject({
      passed: false,
      results: [{ passed: true }],
      skipped: [{ code: 'interrupted' }],
    });
    expect([(await run()).results, seen.length]).toEqual([[], 2]);
  });

  test.each([
    [{ taget: 'http://localhost' }, 'bad-option', 'no option taget'],
    [{ target: 'localhost/v2' }, 'bad-option', 'an origin with no path'],
    [{ unsafe: 'false' }, 'bad-option', 'true or false'],
    [{ concurrency: 0 }, 'bad-option', 'from 1 to 256'],
    [{ only: 'clip' }, 'bad-option', 'a list'],
    [{ signerKey: '' }, 'bad-key', 'signerKey: The key is empty'],
  ])('refuses %j before it sends', async (options, code, cause) => {
    const { origin, seen } = await serve();
    await expect(replay(bearer(origin, token), options)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(cause),
    });
    expect(seen).toEqual([]);
  });
});
