import { secp256k1 } from '@noble/curves/secp256k1.js';
import { equalBytes } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { encodeUtf8 } from '../encoding/text.ts';
import { memberBytes, publicPart } from '../key/jwk.ts';
import type { JwtToken } from './decode.ts';

type Check = (token: JwtToken) => boolean | Promise<boolean>;

const MIN_RSA_BITS = 2048;
const HMAC_HASHES = new Map([
  ['HS256', sha256],
  ['HS384', sha384],
  ['HS512', sha512],
] as [string, typeof sha256][]);

const signedBytes = ({ segments }: JwtToken): Uint8Array<ArrayBuffer> => encodeUtf8(`${segments[0]}.${segments[1]}`);

async function makeCheck(key: JWK, alg: string): Promise<Check> {
  const hash = HMAC_HASHES.get(alg);
  // An HMAC takes less time than WebCrypto's round trip to another thread.
  if (hash) {
    const keyed = hmac.create(hash, memberBytes(key.k));
    return (token) => equalBytes(keyed.clone().update(signedBytes(token)).digest(), token.signature);
  }
  // jose has no ES256K. JOSE, unlike Bitcoin, allows a high s.
  if (alg === 'ES256K') {
    const point = concatBytes(Uint8Array.of(4), memberBytes(key.x), memberBytes(key.y));
    return (token) =>
      token.signature.length === 64 && secp256k1.verify(token.signature, signedBytes(token), point, { lowS: false });
  }
  // jose's own verify would parse the token a second time, so its key goes straight to WebCrypto, as it does there.
  const { importJWK } = await import('jose');
  const imported = (await importJWK(publicPart(key), alg)) as CryptoKey;
  const { name, modulusLength = MIN_RSA_BITS } = imported.algorithm as RsaKeyAlgorithm;
  if (modulusLength < MIN_RSA_BITS) throw new Error(`RFC 7518 allows no RSA key under ${MIN_RSA_BITS} bits.`);
  const bits = Number(alg.slice(2));
  const parameters =
    name === 'ECDSA'
      ? { name, hash: { name: `SHA-${bits}` } }
      : name === 'RSA-PSS'
        ? { name, saltLength: bits / 8 }
        : { name };
  return (token) => crypto.subtle.verify(parameters, imported, token.signature, signedBytes(token));
}

const checks = new WeakMap<JWK, Map<string, Check>>();

/** The key must fit the token's algorithm. Rejects if the key or the token is one that cannot be checked at all. */
export async function isSignedBy(token: JwtToken, key: JWK): Promise<boolean> {
  let check = checks.get(key)?.get(token.alg);
  if (!check) {
    check = await makeCheck(key, token.alg);
    checks.set(key, (checks.get(key) ?? new Map()).set(token.alg, check));
  }
  return check(token);
}
