import type { JWK } from 'jose';

export interface Algorithm {
  kty: 'oct' | 'RSA' | 'EC' | 'OKP';
  crv?: string;
  /** Where it is fixed. */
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
