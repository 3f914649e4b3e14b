import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { expect, test } from 'vitest';
import { segment } from './by-hand.ts';
import { codes, inspect, make, NOW } from './samples.ts';

const now = NOW / 1000;
const trust = { jwtKeys: ['a shared secret\r\n'] };

function hs256(claims: object | string, header = {}, secret = 'a shared secret') {
  const signed = `${segment({ alg: 'HS256', ...header })}.${segment(claims)}`;
  return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}

function signedBy(alg: string, key: object, header = {}) {
  const signed = `${segment({ alg, ...header })}.${segment({ sub: 'x' })}`;
  return `${signed}.${sign('sha256', Buffer.from(signed), key).toString('base64url')}`;
}

test.each([
  [{ exp: now + 1 }, 'valid', []],
  [{ exp: now }, 'expired', ['expired']],
  [{ nbf: now + 60 }, 'not-yet-valid', ['not-yet-valid']],
  [{ exp: NOW + 1000 }, 'valid', ['time-unit']],
  [{ exp: 'tomorrow' }, 'invalid', ['bad-claim']],
  ['plain text', 'unverified', ['no-claims']],
])('%j is %s', async (claims, verdict, findings) => {
  const report = await inspect(hs256(claims), NOW, trust);
  expect([report.verdict, codes(report)]).toEqual([verdict, findings]);
});

test('big integers stay exact, and a claim named __proto__ stays a claim', async () => {
  const { claims } = await inspect(hs256('{"id":9007199254740993,"__proto__":{"admin":true}}'), NOW, trust);
  expect(JSON.stringify(claims)).toBe('{"id":"9007199254740993","__proto__":{"admin":true}}');
});

test('alg none and JWE are never valid', async () => {
  const unsigned = await inspect(await make('jwt', { alg: 'none' }));
  expect([unsigned.signature, unsigned.verdict, codes(unsigned)]).toEqual(['none', 'unverified', ['alg-none']]);
  const header = { alg: 'dir', enc: 'A256GCM' };
  const encrypted = await inspect(`${segment(header)}..${'a'.repeat(16)}.abcd.${'g'.repeat(22)}`);
  expect(encrypted).toMatchObject({ type: 'jwe', header, claims: {}, verdict: 'unverified' });
});

test('a public key never serves as an HMAC secret', async () => {
  const pem = generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'pem' });
  expect((await inspect(hs256({}, {}, pem), NOW, { jwtKeys: [pem] })).signature).toBe('unverified');
});

test('kid chooses the key of a set', async () => {
  const pairs = [0, 1].map(() => generateKeyPairSync('ec', { namedCurve: 'secp256k1' }));
  const keys = pairs.map(({ publicKey }, kid) => ({ ...publicKey.export({ format: 'jwk' }), kid: String(kid) }));
  const key = { key: pairs[1].privateKey, dsaEncoding: 'ieee-p1363' };
  const outcome = async (kid?: string, given = keys) => {
    const report = await inspect(signedBy('ES256K', key, { kid }), NOW, { jwtKeys: [JSON.stringify({ keys: given })] });
    return `${report.signature} ${codes(report)}: ${report.findings[0].message}`;
  };
  expect(await outcome('1')).toBe('valid key-matched: Signed by the key with kid "1".');
  expect(await outcome()).toBe('valid key-matched: Signed by the key with kid "1".');
  expect(await outcome('0')).toMatch(/^invalid bad-signature: .*It is by the key with kid "1"/);
  expect(await outcome('2')).toMatch(/^valid kid-differs: Signed by the key with kid "1", but/);
  expect(await outcome('2', keys.slice(0, 1))).toMatch(/^unverified no-key/);
});

test('a signature in DER, and an RSA key that is too short, are named', async () => {
  const der = signedBy('ES256', generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey);
  expect((await inspect(der)).findings[0].message).toContain('in DER');
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const report = await inspect(signedBy('RS256', privateKey), NOW, {
    jwtKeys: [publicKey.export({ type: 'spki', format: 'pem' })],
  });
  expect([report.verdict, report.findings[0].message]).toEqual(['unverified', expect.stringContaining('2048 bits')]);
});
