// The signature algorithms of JOSE: which key fits each, and whether that key made a signature.
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { equalBytes } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { encodeUtf8 } from '../encoding/text.ts';
import { memberBytes } from '../key/jwk.ts';
import { nodeCheck, webCryptoCheck } from './platform-check.ts';

export interface Algorithm {
  kty: 'oct' | 'RSA' | 'EC' | 'OKP';
  crv?: string;
  /** Absent for RSA, whose signature is as long as its key. */
  signatureBytes?: number;
}

const RSA: Algorithm = { kty: 'RSA' };
const ED25519: Algorithm = { kty: 'OKP', crv: 'Ed25519', signatureBytes: 64 };

/** For each kind of key, its usual algorithm comes first. */
export const ALGORITHMS: ReadonlyMap<string, Algorithm> = new Map([
  ['HS256', { kty: 'oct', signatureBytes: 32 }],
  ['HS384', { kty: 'oct', signatureBytes: 48 }],
  ['HS512', { kty: 'oct', signatureBytes: 64 }],
  ['RS256', RSA],
  ['RS384', RSA],
  ['RS512', RSA],
  ['PS256', RSA],
  ['PS384', RSA],
  ['PS512', RSA],
  ['ES256', { kty: 'EC', crv: 'P-256', signatureBytes: 64 }],
  ['ES384', { kty: 'EC', crv: 'P-384', signatureBytes: 96 }],
  ['ES512', { kty: 'EC', crv: 'P-521', signatureBytes: 132 }],
  ['ES256K', { kty: 'EC', crv: 'secp256k1', signatureBytes: 64 }],
  ['EdDSA', ED25519],
  ['Ed25519', ED25519],
]);

const XML_FAMILIES: Record<string, string> = { hmac: 'HS', rsa: 'RS', ecdsa: 'ES' };
const XML_NAME =
  /^http:\/\/www\.w3\.org\/(?:2001\/04\/xmldsig-more#(hmac|rsa|ecdsa)-sha(256|384|512)|2007\/05\/xmldsig-more#sha(256|384|512)-rsa-MGF1)$/;

/** .NET can write an algorithm under its name in XML Signature (RFC 6931). */
export function joseName(alg: unknown): string {
  if (typeof alg !== 'string') return '';
  const [uri, family = '', bits, pssBits] = XML_NAME.exec(alg) ?? [];
  return uri ? `${XML_FAMILIES[family] ?? 'PS'}${bits ?? pssBits}` : alg;
}

/** A key serves only its own kind of algorithm, so a public key can never stand in for an HMAC secret. */
export function fits(key: JWK, alg: string): boolean {
  const algorithm = ALGORITHMS.get(alg);
  if (!algorithm || key.kty !== algorithm.kty || key.crv !== algorithm.crv || key.use === 'enc') return false;
  if (Array.isArray(key.key_ops) && !key.key_ops.some((use) => use === 'sign' || use === 'verify')) return false;
  return key.alg === undefined || key.alg === alg || (algorithm === ED25519 && ALGORITHMS.get(key.alg) === ED25519);
}

/** A signature, and the text or bytes that it is said to cover. */
export interface Signed {
  alg: string;
  text: string | Uint8Array<ArrayBuffer>;
  signature: Uint8Array<ArrayBuffer>;
}

type Check = (signed: Signed) => boolean | Promise<boolean>;

const bytesOf = (text: Signed['text']) => (typeof text === 'string' ? encodeUtf8(text) : text);

async function makeCheck(key: JWK, alg: string): Promise<Check> {
  const hash = alg === 'HS256' ? sha256 : alg === 'HS384' ? sha384 : alg === 'HS512' ? sha512 : null;
  // An HMAC takes less time than WebCrypto's round trip to another thread.
  if (hash) {
    const keyed = hmac.create(hash, memberBytes(key.k));
    return ({ text, signature }) => equalBytes(keyed.clone().update(bytesOf(text)).digest(), signature);
  }
  // jose has no ES256K. JOSE, unlike Bitcoin, allows a high s.
  if (alg === 'ES256K') {
    const point = concatBytes(Uint8Array.of(4), memberBytes(key.x), memberBytes(key.y));
    return ({ text, signature }) =>
      signature.length === 64 && secp256k1.verify(signature, bytesOf(text), point, { lowS: false });
  }
  const check = nodeCheck(key, alg) ?? (await webCryptoCheck(key, alg));
  return ({ text, signature }) => check(bytesOf(text), signature);
}

const checks = new WeakMap<JWK, Map<string, Check>>();

/** The key must fit the algorithm. Rejects if it is a key that cannot be used at all. */
export async function isSignedBy(signed: Signed, key: JWK): Promise<boolean> {
  let check = checks.get(key)?.get(signed.alg);
  if (!check) {
    check = await makeCheck(key, signed.alg);
    checks.set(key, (checks.get(key) ?? new Map()).set(signed.alg, check));
  }
  return check(signed);
}
