import { createHash, createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { hasFailure } from '../../src/diagnosis/diagnosis.ts';
import { createExaminer } from '../../src/diagnosis/examiner.ts';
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

  test.each(['X-Access-Token: ', 'Cookie: access_token='])('is noticed in %s', async (start) => {
    const headers = Object.fromEntries([`${start}${jwt({ token_use: 'id' })}`.split(': ')]);
    expect((await last({ headers })).codes).toEqual(['id-token-as-access']);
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
    [/"No code" \(invalid_request\)/, { body: '{"error":"invalid_request","error_description":"No code"}' }],
    [/"Try later"/, { body: '\ufeff{"error":"mfa_pending","error_description":"Try later"}' }],
    [
      /invalid_scope/,
      { headers, body: '{"error":"invalid_scope"}', answer: { Date: new Date(NOON + 90_000).toUTCString() } },
    ],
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

  test('a success with the token in another place shows the way, and a 304 is a success', async () => {
    const token = jwt({ aud: 'https://gateway.example', token_use: 'id' });
    const inQuery = { url: `https://api.example/me?access_token=${token}` };
    const taken = { status: 304, headers: bearer(token) };
    expect((await last(taken, inQuery)).refusal).toMatch(/accepted.*when sent as "Authorization: Bearer …"/);
    const [early] = await explain({ headers: bearer(token) }, { ...inQuery, status: 200 });
    expect(early.refusal).toMatch(/accepted.*when sent in the access_token parameter/);
    expect((await last(taken, { headers: { Authorization: token } })).refusal).toContain('lacks "Bearer"');
  });

  test.each([{ url: 'https://api.example/me?access_token=opaque' }, { headers: { 'X-API-Key': 'opaque' } }])(
    'a request with an opaque token is not said to carry none: %j',
    async (one) => {
      expect((await last(one)).refusal).toContain('no token of a format');
      expect((await last({ ...one, body: '{"message":"Key revoked"}' })).refusal).toContain('Key revoked');
    },
  );

  test('a token that served its own purpose is still no access token', async () => {
    const [refresh, id] = [jwt({ typ: 'Refresh' }), jwt({ typ: 'ID' })];
    const ok = (path: string, headers = {}) => ({ url: `https://api.example${path}`, status: 200, headers });
    const misused = { headers: bearer(refresh) };
    const renewed = ok('/auth/refresh', bearer(refresh));
    for (const proper of [renewed, ok(`/grant?refresh_token=${refresh}`), ok('/a', { Cookie: `rt=${refresh}` })]) {
      expect((await last(proper, misused)).refusal).toMatch(/^A refresh token/);
    }
    expect((await last(ok(`/in?id_token_hint=${id}`), { headers: bearer(id) })).refusal).toMatch(/^An ID token/);
    expect((await last(renewed, ok('/b', bearer(refresh)), misused)).refusal).toMatch(/accepted elsewhere.*GET \/b/);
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
    expect((await last({ ...elsewhere, headers }, { headers })).refusal).toMatch(
      /expired.*accepted like that for GET \/other/,
    );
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

  test('a proof whose first request has no answer counts in pasted commands, and where the second is refused', async () => {
    const headers = await proven();
    const command = `curl https://api.example/me -H 'Authorization: ${headers.Authorization}' -H 'DPoP: ${headers.DPoP}'`;
    const { requests } = await inspect(`${command}\n${command}`, { at: new Date(NOON) });
    expect(requests.map(({ findings }) => findings.map(({ code }) => code))).toEqual([[], ['dpop-reused']]);
    expect((await last({ headers, status: 0 }, { headers })).codes).toEqual(['dpop-reused']);
    expect((await last({ headers, status: 0 }, { headers, status: 200 })).codes).toEqual([]);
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
  expect(await fails({ url: `https://login.example/in?next=${encodeURIComponent(url)}` })).toBe(false);
  expect(await fails({ url: `https://login.example/out?idTokenHint=${old}` })).toBe(false);
  expect(await fails({ url: `https://login.example/?id_token_hint=${old}&access_token=${old}` })).toBe(true);
  expect(await fails({ answer: { Location: url } })).toBe(false);
  expect(await fails({ headers: { Referer: url } })).toBe(false);
  expect(hasFailure(await inspect(url))).toBe(false);
  expect(hasFailure(await inspect(`${url}\nBearer ${old}`))).toBe(true);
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
  for (const scheme of ['Bearer', 'DPoP']) {
    expect((await last({ headers: { Authorization: scheme + jwt() } })).refusal).toContain('no space');
  }
  const headers = { Authorization: `Basic ${btoa(`user:${jwt()}`)}` };
  expect(await last({ headers, status: 200 })).toEqual({ refusal: null, codes: [] });
});
