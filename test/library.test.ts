import { jwtVerify } from 'jose';
import { expect, test } from 'vitest';
import * as library from '../src/index.ts';
import { SPACE } from './support/tokens.ts';
import { account, jwt, keyOf, NOON, SECRET } from './traffic/tokens.ts';

const { inspect, sign } = library;
const key = `0x${Buffer.from(keyOf('issuer')).toString('hex')}`;

test('exports four functions and nothing else', () => {
  expect(Object.keys(library).sort()).toEqual(['inspect', 'redact', 'replay', 'sign']);
});

test.each([
  ['eat', { spc: SPACE, sub: 'Zoë' }],
  ['ethauth', { app: 'shop', v: '1' }],
  ['arianee', { sub: 'wallet' }],
] as const)('inspects what it signed: %s', async (format, claims) => {
  const token = await sign(format, { key, claims, expiresIn: 600 });
  const [report] = (await inspect(`Bearer ${token}`)).tokens;
  expect(report).toMatchObject({ format, raw: token, claims, signer: account.address, verdict: 'valid' });
  expect(Date.parse(report.expiresAt ?? '') - Date.parse(report.issuedAt ?? '')).toBe(600_000);
});

test('signs a JWT that jose accepts, with big integers exact', async () => {
  const claims = { sub: 'ann', id: 2n ** 63n, absent: undefined as never };
  const token = await sign('jwt', { key: SECRET, claims, expiresIn: null, form: { alg: 'HS384' } });
  const { payload, protectedHeader } = await jwtVerify(token, Buffer.from(SECRET));
  expect([protectedHeader.alg, Object.keys(payload)]).toEqual(['HS384', ['sub', 'id', 'iat']]);
  expect((await inspect(token)).tokens[0].claims.id).toBe('9223372036854775808');
});

test('takes bytes, a time and trust', async () => {
  const bytes = Buffer.from(jwt(), 'utf16le');
  const verdict = async (options = {}) => (await inspect(bytes, options)).tokens[0].verdict;
  expect(await verdict()).toBe('expired');
  expect(await verdict({ at: new Date(NOON) })).toBe('unverified');
  expect(await verdict({ at: new Date(NOON), trust: { jwtKeys: [SECRET] } })).toBe('valid');
});

test.each([
  ['bad-option', () => inspect(undefined as never)],
  ['bad-option', () => inspect('', { at: new Date('soon') })],
  ['bad-trust', () => inspect('', { trust: { signers: ['ann'] } })],
  ['bad-option', () => sign('saml' as never, { key })],
  ['bad-option', () => sign('jwt', { key, expiresIn: '10m' as never })],
  ['bad-key', () => sign('eat', { claims: { spc: SPACE } })],
  ['bad-claims', () => sign('eat', { key, claims: { spc: SPACE }, form: { type: 'confirmation' } })],
])('rejects with the code %s (%#)', async (code, call) => {
  await expect(call()).rejects.toMatchObject({ code });
});
