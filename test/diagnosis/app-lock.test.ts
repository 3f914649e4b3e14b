import { expect, test } from 'vitest';
import { confirmation, eat, jwt, locked, NOON } from '../traffic/tokens.ts';
import { bearer, call, diagnose } from './exchanges.ts';

const [A, C] = [locked(), confirmation()];
const inUrl = (token: string) => `https://media.example/v?authorization=${token}`;
const confirmed = (token = C) => ({ Authorization: `confirmation ${token}` });

test.each([
  ['query and header', { url: inUrl(A), headers: confirmed() }],
  ['path and header', { url: `https://media.example/t/${A}/v`, headers: confirmed() }],
  ['header and query', { url: inUrl(C), headers: bearer(A) }],
  ['header and query, with a scheme', { url: inUrl(`confirmation%20${C}`), headers: bearer(A) }],
  ['one header', { headers: bearer(`${A}, confirmation ${C}`) }],
  ['one query', { url: `${inUrl(A)}&authorization=${C}` }],
  [
    'query, with an old confirmation beside the new',
    { url: `${inUrl(A)}&authorization=${confirmation(NOON - 1e6)}`, headers: confirmed() },
  ],
])('accepts a pair in %s', async (_, request) => {
  const { codes, pair, refusal } = await diagnose(call({ ...request, status: 200 }));
  expect([codes, refusal]).toEqual([[], null]);
  expect(pair).toMatchObject({ access: { raw: A, verdict: 'valid' }, confirmation: { raw: C, verdict: 'valid' } });
  expect(pair?.checks.map(({ passed }) => passed)).toEqual(Array(8).fill(true));
});

test.each([
  ['confirmation-missing', { url: inUrl(A) }],
  ['confirmation-wrong-key', { url: inUrl(A), headers: confirmed(confirmation(NOON, 'other')) }],
  ['confirmation-stale', { url: inUrl(A), headers: confirmed(), at: NOON + 60_001 }],
  ['confirmation-stale', { url: inUrl(locked({ ttl: 5 })), headers: confirmed(), at: NOON + 5001 }],
  ['confirmation-stale', { url: inUrl(A), headers: confirmed(confirmation(NOON + 30_001)) }],
  ['confirmation-unexpected', { url: inUrl(eat()), headers: confirmed() }],
  ['confirmation-unexpected', { headers: confirmed() }],
  ['multiple-bearer', { url: inUrl(C), headers: bearer(`${A},${jwt()}`) }],
  ['multiple-bearer', { url: inUrl(C), headers: bearer(`${A},Bearer opaque`) }],
])('refuses with %s alone (%#)', async (code, request) => {
  const { codes, pair, refusal, findings } = await diagnose(call(request));
  expect(codes).toEqual([code]);
  expect(pair?.checks.filter(({ passed }) => !passed)).toMatchObject([{ code }]);
  expect(findings[0].message.startsWith(`${refusal} `)).toBe(true);
});

test('judges a request when it left the queue', async () => {
  const request = call({ url: inUrl(A), headers: confirmed(), at: NOON + 59_000 });
  const after = async (timings: object) => (await diagnose({ ...request, timings })).codes;
  expect(await after({ blocked: 900, dns: -1, connect: -1, wait: 5000 })).toEqual([]);
  expect(await after({ blocked: 900, dns: -1, connect: 200 })).toEqual(['confirmation-stale']);
});

test('asks no confirmation of a preflight', async () => {
  expect((await diagnose(call({ method: 'OPTIONS', url: inUrl(A), status: 204 }))).codes).toEqual([]);
});

test('points out a server that accepts a copied URL', async () => {
  expect((await diagnose(call({ url: inUrl(A), status: 200 }))).codes).toEqual([
    'confirmation-missing',
    'accepted-anyway',
  ]);
});

test('names a redirect that drops a confirmation in the query', async () => {
  const url = 'https://media.example/moved';
  const redirect = call({ url: inUrl(C), headers: bearer(A), status: 307, answer: { Location: url } });
  const { findings } = await diagnose(redirect, call({ url, headers: bearer(A), at: NOON + 50 }));
  expect(findings.find(({ code }) => code === 'lost-on-redirect')?.message).toContain('but not the query');
});

test.each([
  ['max-age=60', confirmation(NOON - 1000), ['cache-missed']],
  ['max-age=60', C, []],
  ['no-store', confirmation(NOON - 1000), []],
])('says when a new confirmation in the query defeats the cache (%#)', async (control, second, codes) => {
  const get = (token: string) =>
    call({ url: inUrl(token), headers: bearer(A), status: 200, answer: { 'Cache-Control': control } });
  expect((await diagnose(get(C), get(second))).codes).toEqual(codes);
});

const asData = `https://media.example/v?log=${A}`;
const BASIC = { 'WWW-Authenticate': 'Basic realm="staging"' };

test.each([
  ['for a token in the log parameter', { url: asData }],
  ['asks for Basic credentials', { url: inUrl(A), answer: BASIC }],
])('names a confirmation that took the Authorization header: %s', async (words, request) => {
  const { codes, refusal } = await diagnose(call({ ...request, headers: confirmed() }));
  expect(codes[0]).toBe('header-taken');
  expect(refusal).toContain(words);
});

test.each([
  ['the server accepts it', { url: asData, headers: confirmed(), status: 200 }],
  ['the server asks for nothing else', { url: inUrl(A), headers: confirmed() }],
  ['the request kept its own', { url: asData, headers: { Authorization: 'Basic eDp5' }, answer: BASIC }],
  ['the confirmation is joined', { url: asData, headers: bearer(`${A}, confirmation ${C}`), answer: BASIC }],
])('does not blame the header when %s', async (_, request) => {
  expect((await diagnose(call(request))).codes).not.toContain('header-taken');
});
