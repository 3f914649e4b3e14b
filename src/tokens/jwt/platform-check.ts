// RSA, NIST and Ed25519 signatures are checked by the platform: by node:crypto where there is one, else by WebCrypto.
import type { JWK } from 'jose';
import { createPublicKey, verify } from '#node-crypto';
import { publicPart } from '../key/jwk.ts';

type Bytes = Uint8Array<ArrayBuffer>;
export type PlatformCheck = (data: Bytes, signature: Bytes) => boolean | Promise<boolean>;

const MIN_RSA_BITS = 2048;
const RSA_PKCS1_PSS_PADDING = 6;

/** The key must fit the algorithm. Rejects if it is a key that cannot be used at all. */
export async function webCryptoCheck(key: JWK, alg: string): Promise<PlatformCheck> {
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
  return (data, signature) => crypto.subtle.verify(parameters, imported, signature, data);
}

function nodeKey(key: JWK) {
  try {
    const imported = createPublicKey?.({ key: publicPart(key), format: 'jwk' });
    return key.kty === 'RSA' && (imported?.asymmetricKeyDetails?.modulusLength ?? 0) < MIN_RSA_BITS ? null : imported;
  } catch {
    return null;
  }
}

/**
 * Answers at once, where WebCrypto makes a round trip to another thread. Null outside Node, and for a key that cannot
 * be used, so that `webCryptoCheck` alone says why.
 */
export function nodeCheck(key: JWK, alg: string): PlatformCheck | null {
  const [imported, check] = [nodeKey(key), verify];
  if (!imported || !check) return null;
  const bits = Number(alg.slice(2));
  const hash = key.kty === 'OKP' ? null : `sha${bits}`;
  const options = alg.startsWith('PS')
    ? { key: imported, padding: RSA_PKCS1_PSS_PADDING, saltLength: bits / 8 }
    : { key: imported, dsaEncoding: 'ieee-p1363' as const };
  return (data, signature) => check(hash, data, options, signature);
}
