// node:crypto and WebCrypto must give one verdict, or the command line and the extension would disagree.
import { constants, generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import fc from 'fast-check';
import type { JWK } from 'jose';
import { describe, expect, test } from 'vitest';
import { nodeCheck, webCryptoCheck } from '../../src/tokens/jwt/platform-check.ts';
import { ALGORITHMS } from '../../src/tokens/jwt/signature.ts';

const DATA = new TextEncoder().encode('header.payload');
const ORDERS = { 'P-256': p256.Point.Fn.ORDER, 'P-384': p384.Point.Fn.ORDER, 'P-521': p521.Point.Fn.ORDER };
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });

const toNumber = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`);
const toBytes = (value: bigint, length: number) => Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex');
const jwkOf = (key: KeyObject) => key.export({ format: 'jwk' }) as JWK;

function signed(alg: string, key: KeyObject, options = {}) {
  const bits = Number(alg.slice(2));
  const pss = alg.startsWith('PS') && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: bits / 8 };
  return sign(alg.startsWith('Ed') ? null : `sha${bits}`, DATA, { key, dsaEncoding: 'ieee-p1363', ...pss, ...options });
}

/** The verdict that both give. A key that WebCrypto cannot use must be left to it. */
async function verdict(key: JWK, alg: string, signature: Uint8Array) {
  const [node, web] = [nodeCheck(key, alg), await webCryptoCheck(key, alg).catch(() => null)];
  expect(node === null).toBe(web === null);
  if (!node || !web) return 'unusable';
  const bytes = new Uint8Array(signature);
  const isGood = await web(DATA, bytes);
  expect(node(DATA, bytes)).toBe(isGood);
  return isGood;
}

const CHECKED = [...ALGORITHMS].filter(([, { kty, crv }]) => kty !== 'oct' && crv !== 'secp256k1');

describe.each(CHECKED)('%s', (alg, { kty, crv }) => {
  const { publicKey, privateKey } =
    kty === 'RSA'
      ? rsa
      : kty === 'EC'
        ? generateKeyPairSync('ec', { namedCurve: crv })
        : generateKeyPairSync('ed25519');
  const [key, good] = [jwkOf(publicKey), signed(alg, privateKey)];

  test('both accept a good signature, and neither one of another length or with a bit changed', async () => {
    expect(await verdict(key, alg, good)).toBe(true);
    const zero = Buffer.alloc(1);
    const others = [[], [good.subarray(1)], [good.subarray(0, -1)], [good, zero], [zero, good], [good, good]];
    for (const parts of others) {
      // OpenSSL reads a PSS signature as a number, so a leading zero may be left out.
      const isSameNumber = alg.startsWith('PS') && good[0] === 0 && parts === others[1];
      expect(await verdict(key, alg, Buffer.concat(parts))).toBe(isSameNumber);
    }
    for (const byte of [0, 0xff]) expect(await verdict(key, alg, Buffer.alloc(good.length, byte))).toBe(false);
    for (const bit of fc.sample(fc.nat(8 * good.length - 1), { seed: 1, numRuns: 12 })) {
      const changed = Buffer.from(good);
      changed[bit >> 3] ^= 1 << (bit & 7);
      expect(await verdict(key, alg, changed)).toBe(false);
    }
  });

  test('both read a damaged or oddly written key alike', async () => {
    const spellings = (text: string) => {
      const bytes = Buffer.from(text, 'base64url');
      const resized = [[Buffer.alloc(1), bytes], [bytes, Buffer.alloc(1)], [bytes.subarray(1)], [bytes.toReversed()]];
      const texts = resized.map((parts) => Buffer.concat(parts).toString('base64url'));
      return [...texts, bytes.toString('base64'), `${text}=`, ` ${text}\n`, `!${text}`, 'A', 'AA', 'AQ', 'Ag'];
    };
    const verdicts = new Set();
    for (const name of ['n', 'e', 'x', 'y'].filter((member) => member in key)) {
      for (const text of spellings(key[name])) verdicts.add(await verdict({ ...key, [name]: text }, alg, good));
    }
    expect([...verdicts]).toEqual(expect.arrayContaining([true, 'unusable']));
  });

  if (kty === 'EC') {
    test('both accept a high s, and refuse DER and numbers past the order', async () => {
      const [order, half] = [ORDERS[crv], good.length / 2];
      const [r, s] = [toNumber(good.subarray(0, half)), toNumber(good.subarray(half))];
      const of = (...numbers: bigint[]) => Buffer.concat(numbers.map((number) => toBytes(number, half)));
      expect(await verdict(key, alg, of(r, order - s))).toBe(true);
      const der = signed(alg, privateKey, { dsaEncoding: 'der' });
      const past = crv === 'P-521' ? [of(r + order, s), of(r, s + order)] : [];
      for (const signature of [der, of(0n, s), of(r, 0n), of(order, s), of(r, order), ...past]) {
        expect(await verdict(key, alg, signature)).toBe(false);
      }
    });
  }
});

test('both refuse the other padding, another salt length, and a short RSA key', async () => {
  const key = jwkOf(rsa.publicKey);
  expect(await verdict(key, 'RS256', signed('PS256', rsa.privateKey))).toBe(false);
  expect(await verdict(key, 'PS256', signed('RS256', rsa.privateKey))).toBe(false);
  for (const saltLength of [0, 20, 33]) {
    expect(await verdict(key, 'PS256', signed('PS256', rsa.privateKey, { saltLength }))).toBe(false);
  }
  const short = generateKeyPairSync('rsa', { modulusLength: 2047 });
  expect(await verdict(jwkOf(short.publicKey), 'RS256', signed('RS256', short.privateKey))).toBe('unusable');
});

test('both refuse an Ed25519 s past the order, and agree on keys of small order', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const good = signed('EdDSA', privateKey);
  const s = toBytes(toNumber(good.subarray(32).toReversed()) + ed25519.Point.Fn.ORDER, 32).reverse();
  expect(await verdict(jwkOf(publicKey), 'EdDSA', Buffer.concat([good.subarray(0, 32), s]))).toBe(false);

  const prime = ed25519.Point.Fp.ORDER;
  const points = [0n, 1n, prime - 1n, prime, prime + 1n].map((y) => toBytes(y, 32).reverse());
  for (const point of points) {
    const key = { kty: 'OKP', crv: 'Ed25519', x: point.toString('base64url') };
    for (const r of points) await verdict(key, 'EdDSA', Buffer.concat([r, Buffer.alloc(32)]));
  }
});
