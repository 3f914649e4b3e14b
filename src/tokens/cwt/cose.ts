// COSE's two envelopes for one sender, Mac0 and Sign1 (RFC 9052): their algorithms, their headers, and what they sign.
import { ed25519 } from '@noble/curves/ed25519.js';
import { equalBytes } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { encode } from 'cborg';
import type { JWK } from 'jose';
import { ALGORITHMS, isSignedBy } from '../jwt/signature.ts';
import { CURVES, type CurveName } from '../key/curves.ts';
import { memberBytes } from '../key/jwk.ts';
import { counted, type Schema } from './claims.ts';

export const CWT_TAG = 61;
export const TAGS = { Mac0: 17, Sign1: 18 };
export type Envelope = keyof typeof TAGS;

export interface CoseAlgorithm {
  label: number;
  /** JOSE's name for it, as users know that one. */
  name: string;
  /** The JOSE algorithm that takes the same keys. */
  jose: string;
  envelope: Envelope;
  /** Absent for RSA, whose signature is as long as its key. */
  signatureBytes?: number;
}

/** HMAC with SHA-256, cut to 64 bits. */
const SHORT_MAC = 'HS256/64';

/** RFC 9053, 8230, 8812 and 9864. */
export const COSE_ALGORITHMS: readonly CoseAlgorithm[] = [
  ...counted(5, 'HS256 HS384 HS512'),
  ...counted(4, SHORT_MAC),
  ...counted(-7, 'ES256 EdDSA', -1),
  ...counted(-35, 'ES384 ES512 PS256 PS384 PS512', -1),
  ...counted(-47, 'ES256K'),
  ...counted(-19, 'Ed25519'),
  ...counted(-257, 'RS256 RS384 RS512', -1),
].map(([label, name]) => ({
  label,
  name,
  jose: name === SHORT_MAC ? 'HS256' : name,
  envelope: label > 0 ? 'Mac0' : 'Sign1',
  signatureBytes: name === SHORT_MAC ? 8 : ALGORITHMS.get(name)?.signatureBytes,
}));

export const HEADER: Schema = {
  names: new Map([...counted(1, 'alg crit cty kid'), [16, 'typ'], ...counted(32, 'x5bag x5chain x5t x5u')]),
};

/** The bytes under the signature, with no external data. */
export const toBeSigned = (envelope: Envelope, protectedBytes: Uint8Array, payload: Uint8Array | string) =>
  new Uint8Array(encode([envelope === 'Mac0' ? 'MAC0' : 'Signature1', protectedBytes, new Uint8Array(), payload]));

function mac({ jose, signatureBytes }: CoseAlgorithm, data: Uint8Array, key: JWK): Uint8Array {
  const hash = jose === 'HS256' ? sha256 : jose === 'HS384' ? sha384 : sha512;
  return hmac(hash, memberBytes(key.k), data).subarray(0, signatureBytes);
}

/** The key must fit the algorithm. Rejects if it is a key that cannot be used at all. */
export async function isSignedWith(
  algorithm: CoseAlgorithm,
  data: Uint8Array<ArrayBuffer>,
  signature: Uint8Array,
  key: JWK,
): Promise<boolean> {
  if (algorithm.envelope === 'Mac0') return equalBytes(mac(algorithm, data, key), signature);
  return isSignedBy({ alg: algorithm.jose, text: data, signature: new Uint8Array(signature) }, key);
}

export async function signWith(algorithm: CoseAlgorithm, data: Uint8Array<ArrayBuffer>, key: JWK): Promise<Uint8Array> {
  if (key.kty === 'oct') return mac(algorithm, data, key);
  if (key.kty === 'OKP') return ed25519.sign(data, memberBytes(key.d));
  if (key.kty === 'EC') return CURVES[key.crv as CurveName].sign(data, memberBytes(key.d));
  const { importJWK } = await import('jose');
  const { key_ops: _operations, alg: _alg, ...material } = key;
  const imported = (await importJWK(material, algorithm.jose)) as CryptoKey;
  const parameters = { name: imported.algorithm.name, saltLength: Number(algorithm.jose.slice(2)) / 8 };
  return new Uint8Array(await crypto.subtle.sign(parameters, imported, data));
}
