import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findInRequest } from '../../src/traffic/find/exchange.ts';
import { replaceTokens } from '../../src/traffic/find/replace.ts';
import { findInText } from '../../src/traffic/find/text.ts';
import { jwt, TOKENS, wrap } from './tokens.ts';

const rawsIn = (text: string) => findInText(text).map(({ raw }) => raw);
const json = JSON.stringify;
const base64 = (text: string) => Buffer.from(text).toString('base64');
const base64url = (text: string) => Buffer.from(text).toString('base64url');
const session = (token: string) => `base64-${base64url(json({ user: 'Zoë ???>>>', access_token: token, n: 1 }))}`;
const split = (value: string, at: number) =>
  `sb-a-auth-token.0=${value.slice(0, at)}; sb-a-auth-token.1=${value.slice(at)}`;

const CARRIERS: Record<string, (token: string) => string> = {
  'a Supabase cookie': (token) => `a=1; sb-a-auth-token=${session(token)}; b=2`,
  'a Supabase cookie, split in the token': (token) => split(session(token), 150),
  'a Supabase cookie, split before the token': (token) => split(session(token), 30),
  'a Kubernetes secret': (token) => `data:\n  ca: YQ==\n  token: ${base64(token)}\n  namespace: ZGVmYXVsdA==\n`,
  "Docker's settings in a secret": (token) => `config: ${base64(json({ auths: { auth: base64(`ci:${token}`) } }))}`,
  'a Basic password': (token) => `Basic ${base64(`ci:${token}`)}`,
  'a Basic user': (token) => `Basic ${base64(`${token}:x-oauth-basic`)}`,
  'a WebSocket parameter': (token) =>
    `wss://a.example/?header=${encodeURIComponent(base64(json({ Authorization: token })))}&payload=e30=`,
  'a WebSocket subprotocol': (token) => `graphql-ws, header-${base64url(json({ Authorization: `Bearer ${token}` }))}`,
  "Kubernetes' subprotocol": (token) => `base64url.bearer.authorization.k8s.io.${base64url(token)}, v4.channel.k8s.io`,
  'binary data': (token) => json({ frame: base64(`\0\0\0\x01\n\x7f\x01${token}\x12\x01\x02`) }),
  'Bearer with no space': (token) => `Authorization: Bearer${token}`,
};

describe.each(Object.entries(TOKENS))('%s', (format, [old, fresh]) => {
  // Base64 of nothing but a zauth token is one of that format's own forms.
  const names = Object.keys(CARRIERS).filter((name) => format !== 'zauth' || !name.includes('Kubernetes'));
  test.each(names)('is found and replaced in %s', (name) => {
    const text = CARRIERS[name](old);
    expect(rawsIn(text)).toEqual([old]);
    expect(replaceTokens(text, new Map([[old, fresh]]))).toBe(CARRIERS[name](fresh));
  });

  test.each([60, 64, 76])('is found in base64 that is wrapped at %i', (width) => {
    const text = `token: |\n  ${wrap(base64(`${old}\n`), width, '\n  ')}\nkind: Secret`;
    expect(rawsIn(text)).toEqual([old]);
    expect(replaceTokens(text, new Map([[old, fresh]]))).toBe(`token: |\n  ${base64(`${fresh}\n`)}\nkind: Secret`);
  });
});

test('replaces two tokens among any bytes, and keeps the others', () => {
  const token = fc.constantFrom(...Object.values(TOKENS).flat());
  const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array).toString('latin1'));
  const alphabet = fc.constantFrom('base64', 'base64url' as const);
  fc.assert(
    fc.property(token, token, bytes, bytes, alphabet, (a, b, head, tail, encoding) => {
      const plain = (first: string, second: string) => `${head}"${first},${second}"${tail}`;
      const text = Buffer.from(plain(a, b), 'latin1').toString(encoding);
      expect(rawsIn(text)).toEqual([a, b]);
      const replaced = replaceTokens(text, { get: () => 'gone' });
      expect(Buffer.from(replaced, encoding).toString('latin1')).toBe(plain('gone', 'gone'));
    }),
    { seed: 3, numRuns: Number(process.env.RUNS ?? 200) },
  );
});

test('replaces a token after the split of a cookie, and one before it', () => {
  const value = (a: string, b: string) => `base64-${base64url(json({ a, pad: '-'.repeat(200), b }))}`;
  const [old, fresh] = TOKENS.jwt;
  const replaced = replaceTokens(split(value(old, old), 400), new Map([[old, fresh]]));
  expect(replaced).toBe(split(value(fresh, fresh), 400));
});

test('replaces tokens throughout base64 that is longer than a window', () => {
  const text = (token: string) => base64([token, token, token, ''].join(' '.repeat(900_001)));
  expect(replaceTokens(text(jwt()), { get: () => 'gone' }) === text('gone')).toBe(true);
});

test('names the cookie that holds the base64, and leaves a nonce alone', () => {
  const headers: [string, string][] = [
    ['Cookie', `sb-a-auth-token=base64-${base64url(json({ pad: 'x'.repeat(900), access_token: jwt() }))}`],
    ['DPoP-Nonce', 'eyJhbGciOiJIUzI1NiJ9.opaque'],
  ];
  expect(findInRequest({ method: 'GET', url: 'https://a.example/', headers, body: null })).toMatchObject([
    { raw: jwt(), place: 'cookie', name: 'sb-a-auth-token' },
  ]);
});
