import { createHash, createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { createExaminer } from '../../src/diagnosis/examiner.ts';
import { hasFailure } from '../../src/diagnosis/outcome.ts';
import { inspect } from '../../src/index.ts';
import { exchangeFromHarEntry } from '../../src/traffic/read/har.ts';
import { issuerKey } from '../support/issuers.ts';
import { jwt, NOON, SECRET } from '../traffic/tokens.ts';
import { bearer, call, trust } from './exchanges.ts';

type Call = Parameters<typeof call>[0];
const inTurn = (calls: Call[]) => calls.map((one, index) => call({ at: NOON + index * 1000, ...one }));
const inspectCalls = (calls: Call[]) => inspect(JSON.stringify({ log: { entries: inTurn(calls) } }), { trust });

/** The requests of a capture. The panel, which gets them one by one and each twice, must come to the same. */
async function explain(...calls: Call[]) {
  const { requests } = await inspectCalls(calls);
  const examiner = createExaminer(trust);
  const exchanges = inTurn(calls).map(exchangeFromHarEntry);
  const live = [];
  for (const [id, exchange] of exchanges.entries()) {
    live[id] = await examiner.examineExchange(exchange, undefined, id);
    for (const again of [id, ...live[id].revises]) {
      live[again] = await examiner.examineExchange(exchanges[again], undefined, again);
    }
  }
  const essence = ({ refusal, findings }) => ({ refusal, codes: findings.map(({ code }) => code) });
  expect(live.map(essence)).toEqual(requests.map(essence));
  return requests.map(essence);
}
const last = async (...calls: Call[]) => (await explain(...calls)).at(-1);

describe('a token of the wrong kind', () => {
  test.each([
    ['An ID token', { token_use: 'id' }],
    ['An ID token', { typ: 'ID' }],
    ['An ID token', { at_hash: 'x' }],
    ['An ID token', { nonce: 'n', aud: 'client' }],
    ['A refresh token', { typ: 'Refresh' }],
    ['A refresh token', { token_type: 'refresh' }],
    ['Every check passed', { typ: 'Bearer', nonce: 'n', aud: 'client' }],
    ['Every check passed', { scope: 'read', nonce: 'n', aud: 'client' }],
  ])('%s: %j', async (start, claims) => {
    const headers = bearer(jwt(claims));
    expect((await last({ headers })).refusal).toMatch(new RegExp(`^${start}`));
    expect(await last({ headers, status: 200 })).toEqual({ refusal: null, codes: [] });
  });

  test('is known by the name it was issued under, also when opaque', async () => {
    const issued = { access_token: jwt({ n: 1 }), id_token: jwt({ n: 2 }), refresh_token: '1//opaque-refresh' };
    const grant = { url: 'https://login.example/token', status: 200, body: JSON.stringify(issued, null, 2) };
    expect((await last(grant, { headers: bearer(issued.id_token) })).codes).toEqual(['id-token-as-access']);
    expect((await last(grant, { headers: bearer(issued.access_token) })).codes).toEqual([]);
    const headers = bearer(issued.refresh_token);
    expect((await last(grant, { headers })).codes).toEqual(['refresh-token-as-access']);
    expect((await last(grant, { headers, url: 'https://api.example/auth/refresh' })).codes).toEqual([]);
  });
});

describe('status 400', () => {
  const headers = bearer(jwt());
  test.each([
    [/"invalid_grant": the code or refresh token/, { body: '{"error":"invalid_grant"}' }],
    [
      /"Used twice" \(invalid_grant\)/,
      { body: '{"error":"invalid_grant","error_description":"Used twice\\r\\nTrace"}' },
    ],
    [/"No such client"/, { body: 'error=invalid_client&error_description=No+such+client' }],
    [/invalid_client/, { status: 401, body: '{"error":"invalid_client"}' }],
    [/"Session ended"/, { headers, body: '{"error":"ExpiredToken","message":"Session ended"}' }],
    [/invalid_request/, { headers, answer: { 'WWW-Authenticate': 'Bearer error="invalid_request"' } }],
  ])('gives %s', async (words, one) => {
    expect((await last({ status: 400, ...one })).refusal).toMatch(words);
  });

  test.each([
    '{"error":"ValidationError","message":"title is required"}',
    '{"message":"Unexpected token } in JSON"}',
    '{"error":"authorization_pending"}',
    '<html>',
  ])('is no refusal with %s', async (body) => {
    expect((await last({ status: 400, headers, body })).refusal).toBeNull();
  });
});

describe('what the same capture disproves', () => {
  const elsewhere = { url: 'https://api.example/other', status: 200 };

  test.each([
    ['audience', bearer(jwt({ aud: 'https://gateway.example' }))],
    ['ID token', bearer(jwt({ token_use: 'id' }))],
    ['lacks "Bearer"', { Authorization: jwt() }],
    ['quotes', bearer(`"${jwt()}"`)],
    ['no token of a format', bearer('an-opaque-token')],
  ])('%s is not blamed, whichever came first', async (cause, headers) => {
    expect((await last({ headers })).refusal).toContain(cause);
    const [, after] = await explain({ ...elsewhere, headers }, { headers });
    const [before] = await explain({ headers }, { ...elsewhere, headers });
    for (const { refusal } of [before, after]) {
      expect(refusal).toContain('accepted elsewhere on this server, for GET /other');
      expect(refusal).not.toContain(cause);
    }
  });

  test('another server, another token or a preflight disproves nothing', async () => {
    const headers = bearer(jwt({ aud: 'https://gateway.example' }));
    const atGateway = await last({ url: 'https://gateway.example/', status: 200, headers }, { headers });
    expect(atGateway.refusal).toMatch(/audience is gateway.example.*accepted elsewhere/);
    for (const other of [{ headers: bearer(jwt()) }, { headers, method: 'OPTIONS' }]) {
      expect((await last({ ...elsewhere, ...other }, { headers })).refusal).not.toContain('accepted');
    }
  });

  test('an error is excused only by a success at the same address that had it too', async () => {
    const headers = bearer(jwt({ exp: NOON / 1000 - 60 }));
    expect((await last({ ...elsewhere, headers }, { headers })).refusal).toContain('expired');
    expect((await last({ status: 200, headers }, { headers })).refusal).toContain('accepted at this address before');
    const lapsing = bearer(jwt({ exp: NOON / 1000 + 1 }));
    expect((await last({ status: 200, headers: lapsing }, { headers: lapsing })).refusal).toContain('expired');
  });
});

describe('DPoP', async () => {
  const key = await issuerKey();
  const ath = createHash('sha256').update('opaque-token').digest('base64url');
  const proven = async (claims = {}) => ({
    Authorization: 'DPoP opaque-token',
    DPoP: await key.sign(
      { htm: 'GET', htu: 'https://api.example/me', iat: NOON / 1000, ath, ...claims },
      { typ: 'dpop+jwt', jwk: key.jwk },
    ),
  });

  test('a proof or its jti counts once', async () => {
    const headers = await proven({ jti: 'one' });
    const requests = await explain(
      { headers, status: 200 },
      { headers, at: NOON },
      { headers: await proven({ jti: 'one' }), status: 200 },
      { headers: await proven(), status: 200 },
    );
    expect(requests.map(({ codes }) => codes)).toEqual([[], ['dpop-reused'], ['dpop-reused', 'accepted-anyway'], []]);
    expect(requests[1].refusal).toContain('already sent');
  });

  test('an htu with a query is blamed, unless the server took one', async () => {
    const url = 'https://api.example/me?page=2';
    const refused = { url, headers: await proven({ htu: url }) };
    expect(await last(refused)).toEqual({ refusal: expect.stringContaining('htu'), codes: ['dpop-htu-query'] });
    const taken = { url, headers: await proven({ htu: url }), status: 200 };
    expect((await last(taken, refused)).refusal).toContain('accepted');
  });

  test('a nonce that starts like a JWT is no damaged token', async () => {
    const nonce = `${jwt().slice(0, 60)}.x`;
    expect((await inspectCalls([{ status: 200, answer: { 'DPoP-Nonce': nonce } }])).tokens).toEqual([]);
    expect((await inspect(`12:00 got DPoP-Nonce: ${nonce}`)).tokens).toEqual([]);
    expect((await inspectCalls([{ headers: bearer(nonce) }])).tokens).toMatchObject([{ verdict: 'invalid' }]);
  });
});

test('a token may have expired as a hint, or where it is revoked, and nowhere else', async () => {
  const old = jwt({ exp: NOON / 1000 - 3600 });
  const fails = async (one: Call) => hasFailure(await inspectCalls([{ status: 302, ...one }]));
  const url = `https://login.example/logout?id_token_hint=${old}`;
  expect(await last({ url, status: 302 })).toEqual({ refusal: null, codes: ['expiry-allowed'] });
  expect(await fails({ url })).toBe(false);
  expect(await fails({ url: `https://login.example/revoke?token=${old}` })).toBe(false);
  expect(await fails({ url: `https://login.example/film?token=${old}` })).toBe(true);
  expect(await fails({ url, headers: bearer(old) })).toBe(true);
  expect(await fails({ url: url.slice(0, -10) })).toBe(true);
});

test.each([{}, { b64: false, crit: ['b64'] }])('a detached JWS is checked against the body (%j)', async (header) => {
  const body = '{"amount":"10.50","to":"Zoë"}';
  const head = Buffer.from(JSON.stringify({ alg: 'HS256', ...header })).toString('base64url');
  const payload = header.b64 === false ? body : Buffer.from(body).toString('base64url');
  const jws = `${head}..${createHmac('sha256', SECRET).update(`${head}.${payload}`).digest('base64url')}`;
  const post = (sent: string) =>
    inspect(`curl https://bank.example/pay -H 'x-jws-signature: ${jws}' --data-raw '${sent}'`, { trust });
  expect(await post(body)).toMatchObject({ tokens: [{ raw: jws, signature: 'valid' }], requests: [{ findings: [] }] });
  expect(await post(body.replace('10', '99'))).toMatchObject({
    tokens: [{ signature: 'unverified' }],
    requests: [{ findings: [{ code: 'detached-mismatch' }] }],
  });
});

test('names a missing space after Bearer, and finds no fault with a token inside Basic credentials', async () => {
  expect((await last({ headers: { Authorization: `Bearer${jwt()}` } })).refusal).toContain('no space');
  const headers = { Authorization: `Basic ${btoa(`user:${jwt()}`)}` };
  expect(await last({ headers, status: 200 })).toEqual({ refusal: null, codes: [] });
});
