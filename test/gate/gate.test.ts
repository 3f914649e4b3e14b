import { once } from 'node:events';
import { get } from 'node:http';
import express from 'express';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createGate } from '../../src/gate/index.ts';
import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf, generateKey, publicKeyOf } from '../../src/tokens/ethereum/address.ts';
import { accessToken, issuer, issuerKey, SPACE } from '../support/tokens.ts';
import { elvClient } from '../tokens/peers.ts';

const NOW = Date.now();
const [key, otherKey] = [generateKey(), generateKey()];
const aek = addressOf(key);
const confirm = (ageMs = 0, lifeMs = 60_000, by = key) => signConfirmation(by, NOW - ageMs, lifeMs);
const locked = (cnf = {}, claims = {}, by = issuerKey) =>
  accessToken({ iat: NOW - 1000, cnf: { aek, ...cnf }, ...claims }, by);
const [A, C, plain] = [locked(), confirm(), accessToken({ iat: NOW })];
const pair = (access: string, confirmation: string) =>
  [`/v?authorization=${access}`, [`confirmation ${confirmation}`]] as const;
const wrapped = signEat({ type: 'client', claims: { cnf: { aek: addressOf(otherKey) } }, embed: A }, otherKey);

const CASES: [name: string, path: string, authorization: readonly string[], code: string | null][] = [
  ['query and header', ...pair(A, C), null],
  ['path and header', `/t/${A}/v`, [`Confirmation ${C}`], null],
  ['Bearer and query', `/v?authorization=${C}`, [`Bearer ${A}`], null],
  ['Bearer and a query with its scheme', `/v?authorization=confirmation%20${C}`, [`bearer ${A}`], null],
  ['one joined line', '/v', [`Bearer ${A}, confirmation ${C}`], null],
  ['two lines', '/v', [`Bearer ${A}`, `confirmation ${C}`], null],
  ['the same token twice', `/v?authorization=${A}`, [`Bearer ${A}`, `confirmation ${C}`], null],
  ['a key named by pek', ...pair(locked({ aek: '', pek: publicKeyOf(key) }), C), null],
  ['a token with no lock', '/v', [`Bearer ${plain}`], null],
  ['the last instant of a confirmation', ...pair(A, confirm(60_000)), null],
  ['30 s of skew', ...pair(A, confirm(-30_000)), null],
  ['a file under /t/', '/t/airport-arrivals-2024-final-cut.mp4', [`Bearer ${plain}`], null],
  [
    'a file that starts like base64',
    '/t/eyJafjallajokull-eruption-2010-the-final-cut-in-4k.mp4',
    [`Bearer ${plain}`],
    null,
  ],
  ['a file that starts like a prefix', '/t/accuc_annual-general-meeting-2024.mp4', [`Bearer ${plain}`], null],
  ['no token', '/v', [], 'token-missing'],
  ['only a confirmation', '/v', [`confirmation ${C}`], 'token-missing'],
  ['a copied URL', `/v?authorization=${A}`, [], 'confirmation-missing'],
  ['another key', ...pair(A, confirm(0, 60_000, otherKey)), 'confirmation-wrong-key'],
  [
    'pek where aek differs',
    ...pair(locked({ aek: addressOf(otherKey), pek: publicKeyOf(key) }), C),
    'confirmation-wrong-key',
  ],
  ['a lapsed confirmation', ...pair(A, confirm(60_001)), 'confirmation-stale'],
  ['more skew', ...pair(A, confirm(-30_001)), 'confirmation-stale'],
  ['an age past cnf.ttl', ...pair(locked({ ttl: 5 }), confirm(5001)), 'confirmation-stale'],
  ['an age past the cap', ...pair(locked({ ttl: 9999 }), confirm(300_001, 3_600_000)), 'confirmation-stale'],
  ['a confirmation that was not asked for', ...pair(plain, C), 'confirmation-unexpected'],
  ['an access token as the confirmation', ...pair(A, accessToken({}, key)), 'confirmation-invalid'],
  ['two bearer tokens', `/v?authorization=${C}`, [`Bearer ${A},${plain}`], 'multiple-bearer'],
  [
    'a second token in the query',
    `/v?authorization=${plain}&authorization=${A}`,
    [`confirmation ${C}`],
    'multiple-bearer',
  ],
  ['a locked token beside a plain one', '/v', [`Bearer ${plain},Bearer ${A}`], 'confirmation-missing'],
  ['a stranger’s token', ...pair(locked({}, {}, otherKey), C), 'token-untrusted'],
  [
    'an anonymous token',
    '/v',
    [`Bearer ${signEat({ type: 'anonymous', claims: { spc: SPACE } }, key)}`],
    'token-untrusted',
  ],
  ['an expired token', ...pair(locked({}, { exp: NOW - 1 }), C), 'token-expired'],
  ['a future token', ...pair(locked({}, { iat: NOW + 60_000 }), C), 'token-not-yet-valid'],
  ['a cut token', ...pair(A.slice(0, -9), C), 'token-invalid'],
  ['junk', '/v?authorization=%zz', [], 'token-invalid'],
  [
    'a copied token wrapped under the thief’s key',
    ...pair(wrapped, confirm(0, 60_000, otherKey)),
    'confirmation-wrong-key',
  ],
  ['a stranger’s token beside a good one', '/v', [`Bearer ${plain},${accessToken({}, otherKey)}`], 'token-untrusted'],
  ['many parameters', `/v?${'authorization=%&'.repeat(17)}`, [], 'too-many-tokens'],
  ['nine tokens', '/v', [`Bearer ${[...'abcdefghi']}`], 'too-many-tokens'],
];

const codeFrom = async (gate, path: string, authorization: readonly string[]) => {
  const headers = authorization.map((line) => ['Authorization', line]);
  const refusal = gate.fetch(new Request(`http://localhost${path}`, { headers }));
  return refusal && (await refusal.json()).code;
};

describe('under Express and in the Fetch form', () => {
  const gate = createGate({ signers: [issuer], now: () => NOW });
  const server = express()
    .use(
      '/mounted',
      gate,
      (request, response) => void response.json({ code: null, signer: gate.tokenOf(request).signer }),
    )
    .listen(0, '127.0.0.1');
  beforeAll(() => server.listening || once(server, 'listening'));
  afterAll(() => void server.close());

  test.each(CASES)('%s', async (_, path, authorization, code) => {
    const headers = ['Host', 'localhost', ...authorization.flatMap((line) => ['Authorization', line])];
    const [response] = await once(
      get({ host: '127.0.0.1', port: server.address().port, path: `/mounted${path}`, headers }),
      'response',
    );
    const body = JSON.parse(Buffer.concat(await response.toArray()).toString());
    expect([response.statusCode, body]).toEqual(
      code ? [401, { code, message: expect.stringMatching(/\.$/) }] : [200, { code, signer: issuer }],
    );
    expect(await codeFrom(gate, path, authorization)).toBe(code);
  });
});

test('tokens from Eluvio’s client are accepted only with their confirmation', async () => {
  const token = await elvClient(`0x${Buffer.from(issuerKey).toString('hex')}`, 'http://127.0.0.1:9').CreateFabricToken({
    duration: 60_000,
    spec: { cnf: { aek, ttl: 30 } },
  });
  const gate = createGate({ signers: [issuer] });
  expect(await codeFrom(gate, ...pair(token, signConfirmation(key, Date.now(), 60_000)))).toBeNull();
  expect(await codeFrom(gate, '/v', [`Bearer ${token}`])).toBe('confirmation-missing');
});

test('times are checked again for tokens in the cache', async () => {
  let now = NOW;
  const gate = createGate({ signers: [issuer], now: () => now });
  expect(await codeFrom(gate, ...pair(A, C))).toBeNull();
  now += 60_001;
  expect(await codeFrom(gate, ...pair(A, C))).toBe('confirmation-stale');
  now += 7_200_000;
  expect(await codeFrom(gate, ...pair(A, C))).toBe('token-expired');
});

test('options tighten the rules, and bad ones are refused at once', async () => {
  const gate = createGate({ signers: [issuer], now: () => NOW, requireLock: true, maxConfirmationAgeSeconds: 10 });
  expect(await codeFrom(gate, '/v', [`Bearer ${plain}`])).toBe('token-not-locked');
  expect(await codeFrom(gate, ...pair(A, confirm(10_001)))).toBe('confirmation-stale');
  expect(() => createGate({ signers: [] })).toThrow(/signers/);
  expect(() => createGate({ signers: [issuer], maxConfirmationAgeSeconds: Number.NaN })).toThrow(/positive/);
});

test.each([
  [undefined, /^signers must/],
  [{ signers: [undefined] }, /^signers must/],
  [{ signers: issuer }, /^signers must/],
  [{ signers: [issuer], requireLock: 'false' }, /^requireLock must be true or false/],
  [{ signers: [issuer], sharedCache: 'false' }, /^sharedCache must/],
  [{ signers: [issuer], maxTokenLifeSeconds: '1h' }, /^maxTokenLifeSeconds must/],
  [{ signers: [issuer], maxTokenLifeSeconds: 0 }, /^maxTokenLifeSeconds must/],
  [{ signers: [issuer], cacheBytes: -1 }, /^cacheBytes must/],
  [{ signers: [issuer], authorize: async () => false }, /^authorize must .* at once/],
  [{ signers: [issuer], now: NOW }, /^now must/],
  [{ signers: [issuer], authorise: () => false }, /Write authorize/],
  [{ signers: [issuer], require_lock: true }, /Write requireLock/],
  [{ signers: [issuer], maxTokenLife: 60 }, /Write maxTokenLifeSeconds/],
])('bad options are named at start-up (%#)', (options, message) => {
  expect(() => createGate(options)).toThrow(message);
});

test('a clock that gives no time opens nothing', async () => {
  const gate = createGate({ signers: [issuer], now: () => undefined });
  await expect(codeFrom(gate, ...pair(A, C))).rejects.toThrow(/^now must/);
});

test.each([
  [NOW + 60_000, null],
  [NOW + 60_001, 'token-life-too-long'],
  [0, 'token-life-too-long'],
])('maxTokenLifeSeconds bounds exp (%#)', async (exp, code) => {
  const gate = createGate({ signers: [issuer], now: () => NOW, maxTokenLifeSeconds: 60 });
  expect(await codeFrom(gate, ...pair(locked({}, { exp }), C))).toBe(code);
});

test.each([
  ['true', (_, url) => url.href === 'http://localhost/v?a=1', null],
  ['false', () => false, 'token-out-of-scope'],
  ['a promise', () => Promise.reject(new Error('late')), 'token-out-of-scope'],
  ['an error', () => decodeURIComponent('%'), 'token-out-of-scope'],
])('authorize gives %s', async (_, authorize, code) => {
  const gate = createGate({ signers: [issuer], now: () => NOW, authorize });
  expect(await codeFrom(gate, `/t/${A}/v?a=1`, [`confirmation ${C}`])).toBe(code);
  expect(await codeFrom(gate, `/t/${A}/v?a=1`, [])).toBe('confirmation-missing');
});

test('a request with no token gets a challenge with a parameter and no error', () => {
  const refusal = createGate({ signers: [issuer] }).fetch(new Request('http://localhost/'));
  expect(refusal.headers.get('www-authenticate')).toBe('Bearer realm="countersign"');
});
