import { describe, expect, test } from 'vitest';
import { arianee, ethauth, HOUR, jwt, NOON, zauth } from '../traffic/tokens.ts';
import { bearer, call, diagnose } from './exchanges.ts';

const token = jwt();
const headers = bearer(token);
const date = (ms: number) => ({ Date: new Date(ms).toUTCString() });

test.each([
  ['The JWT in the Authorization header expired 5 min before the request.', { headers, at: NOON + HOUR + 300_000 }],
  [
    'The JWT in the s cookie was not yet valid when it was sent.',
    { headers: { Cookie: `s=${token}` }, at: NOON - HOUR },
  ],
  ['is invalid: the token is cut short', { headers: bearer(token.slice(0, -9)) }],
  ['is invalid: the signature is not by', { headers: bearer(token.replace(/[^.]+$/, jwt({ a: 1 }).split('.')[2])) }],
  ['The request carries no token.', {}],
  ['holds "undefined" where the token should be', { headers: bearer('undefined') }],
  ['holds "{{token}}" where the token should be', { headers: bearer('{{token}}') }],
  ['holds no token.', { headers: bearer('') }],
  ['no token of a format that can be checked here', { headers: bearer('opaque123') }],
  ['says "Bearer" twice', { headers: bearer(`Bearer ${token}`) }],
  ['lacks "Bearer"', { headers: { Authorization: token } }],
  ['with quotes', { headers: bearer(`"${token}"`) }],
  ['bare "+"', { url: `https://api.example/?t=${await arianee()}` }],
  ['Every check passed', { url: `https://api.example/?t=${encodeURIComponent(await arianee())}` }],
  ['CORS preflight', { method: 'OPTIONS', headers: { 'Access-Control-Request-Method': 'GET' } }],
  [
    "the request's Origin is https://b.example",
    { headers: { ...bearer(await ethauth({ ogn: 'https://a.example' })), Origin: 'https://b.example' } },
  ],
  [
    'its reason as "revoked"',
    { headers, answer: { 'WWW-Authenticate': 'Bearer error="invalid_token", error_description="revoked"' } },
  ],
  ['its reason as "needs scope write"', { headers, status: 403, body: '{"error":{"message":"needs scope write"}}' }],
  ['audience is other.example', { headers: bearer(jwt({ aud: ['https://other.example/'] })) }],
  ['a signature is unverified', { headers: bearer(zauth()), body: '{"message":"Unauthorized"}' }],
])('says in one sentence: %s', async (reason, request) => {
  const { refusal } = await diagnose(call(request));
  expect(refusal).toContain(reason);
  expect(refusal).not.toMatch(/\. [A-Z]/);
});

test.each([{ headers, status: 200 }, { status: 403 }, { headers, status: 500 }])(
  'gives no reason where it has none (%#)',
  async (request) => {
    expect(await diagnose(call(request))).toMatchObject({ refusal: null, codes: [] });
  },
);

describe("the client's clock", () => {
  test('explains a token that only the server finds out of date', async () => {
    const late = await diagnose(call({ headers, at: NOON + HOUR - 300_000, answer: date(NOON + HOUR + 300_000) }));
    expect(late.refusal).toBe(
      "The client's clock is 10 min behind the server's, by which the token had already expired.",
    );
    const early = await diagnose(call({ headers, answer: date(NOON - HOUR) }));
    expect(early.refusal).toBe(
      "The client's clock is 60 min ahead of the server's, by which the token was not yet valid.",
    );
  });

  test.each([
    ['a small difference', call({ headers, answer: date(NOON + 20_000) })],
    ['a slow answer', { ...call({ headers, answer: date(NOON + 90_000) }), time: 90_000 }],
    ["a proxy's cache", call({ headers, answer: { ...date(NOON - HOUR), Age: '3600' } })],
    ["the browser's cache", { ...call({ headers, answer: date(NOON - HOUR) }), _fromCache: 'disk' }],
  ])('is not blamed for %s', async (_, exchange) => {
    expect((await diagnose(exchange)).codes).toEqual([]);
  });
});

describe('a redirect', () => {
  const url = 'https://eu.api.example/me';
  const redirect = call({ headers, status: 307, answer: { Location: url } });
  const follower = call({ url, at: NOON + 50 });

  test('that loses the token explains the refusal, each time that it is asked', async () => {
    const reason = 'The token in the Authorization header was lost on the redirect from https://api.example.';
    expect((await diagnose(redirect, follower)).refusal).toBe(reason);
    expect((await diagnose(redirect, follower, follower)).refusal).toBe(reason);
  });

  test('is not blamed when it keeps the token, or for a later request', async () => {
    expect((await diagnose(redirect, call({ url, headers }))).codes).toEqual([]);
    expect((await diagnose(redirect, follower, call({ url, at: NOON + 5000 }))).codes).toEqual([]);
    expect((await diagnose(redirect, call({ url, at: NOON + HOUR }))).codes).toEqual([]);
  });
});

test.each([
  ['http://api.example/', ['plain-http']],
  ['ws://api.example/', ['plain-http']],
  ['http://localhost:8080/', []],
  ['http://[::1]/', []],
])('a token to %s gets %j', async (url, codes) => {
  expect((await diagnose(call({ url, headers }))).codes).toEqual(codes);
});

test.each([
  ['https://a.shop.co.uk/', 'https://b.shop.co.uk/', []],
  ['https://shop.co.uk/', 'https://ads.co.uk/', ['several-sites']],
  ['https://ann.github.io/', 'https://bob.github.io/', ['several-sites']],
])('one token to %s and %s gets %j', async (first, second, codes) => {
  expect((await diagnose(call({ url: first, headers }), call({ url: second, headers }))).codes).toEqual(codes);
});

test("a token in the Referer is a leak, and not the request's credential", async () => {
  const request = call({ headers: { Referer: `https://shop.example/?t=${token}` }, status: 200, at: NOON + 2 * HOUR });
  expect((await diagnose(request)).codes).toEqual(['token-in-referer']);
});
