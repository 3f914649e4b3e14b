import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import type { JWK } from 'jose';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { TokenError } from '../errors.ts';

/** Getters, so that the command line sets up a curve only for a key that needs one. */
export const CURVES = {
  get 'P-256'() {
    return p256;
  },
  get 'P-384'() {
    return p384;
  },
  get 'P-521'() {
    return p521;
  },
  get secp256k1() {
    return secp256k1;
  },
};
export type CurveName = keyof typeof CURVES;

/** Throws if the bytes are no point on the curve. */
export function ecPublicKey(crv: CurveName, point: Uint8Array): JWK {
  const xy = CURVES[crv].Point.fromBytes(point).toBytes(false).subarray(1);
  const half = xy.length / 2;
  return { kty: 'EC', crv, x: encodeBase64Url(xy.subarray(0, half)), y: encodeBase64Url(xy.subarray(half)) };
}

export const ecPrivateKey = (crv: CurveName, secret: Uint8Array): JWK => ({
  ...ecPublicKey(crv, CURVES[crv].getPublicKey(secret, false)),
  d: encodeBase64Url(secret),
});

export const edPublicKey = (point: Uint8Array): JWK => ({ kty: 'OKP', crv: 'Ed25519', x: encodeBase64Url(point) });

export const edPrivateKey = (seed: Uint8Array): JWK => ({
  ...edPublicKey(ed25519.getPublicKey(seed)),
  d: encodeBase64Url(seed),
});

function derive({ crv, d }: JWK): JWK | null {
  try {
    const secret = decodeBase64(d ?? '') ?? new Uint8Array();
    return crv === 'Ed25519' ? edPrivateKey(secret) : ecPrivateKey(crv as CurveName, secret);
  } catch {
    return null;
  }
}

/** A JWK whose halves do not match would sign tokens that nothing verifies. */
export function checkedPrivateKey(key: JWK): JWK {
  if (key.kty === 'oct' || key.kty === 'RSA') return key;
  if (key.crv !== 'Ed25519' && !Object.hasOwn(CURVES, key.crv ?? '')) throw unsupportedKey();
  const derived = derive(key);
  if (derived && derived.x === encodeBase64Url(decodeBase64(key.x ?? '') ?? new Uint8Array())) {
    return { ...key, ...derived };
  }
  throw new TokenError('bad-key', "The JWK's private part d does not match its public part. Copy it again in full.");
}

export const unsupportedKey = (): TokenError =>
  new TokenError('bad-key', 'This kind of key is not supported. Use RSA, P-256, P-384, P-521, secp256k1 or Ed25519.');
