import { concatBytes, hexToBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { encodeBase64 } from '../encoding/base64.ts';
import { memberBytes, publicPart } from './jwk.ts';

/** WebCrypto lacks secp256k1. Its SubjectPublicKeyInfo is these bytes, then x and y (RFC 5480). */
const SECP256K1_HEAD = '3056301006072a8648ce3d020106052b8104000a03420004';
/** WebCrypto imports a key only for some algorithm. Which one does not show in the PEM. */
const ALGORITHM_FOR: Record<string, string> = {
  'P-256': 'ES256',
  'P-384': 'ES384',
  'P-521': 'ES512',
  Ed25519: 'EdDSA',
};

/** The public half, byte for byte as `openssl pkey -pubout` writes it: with a line break at its end. */
export async function publicPem(jwk: JWK): Promise<string> {
  if (jwk.crv === 'secp256k1') {
    const der = concatBytes(hexToBytes(SECP256K1_HEAD), memberBytes(jwk.x), memberBytes(jwk.y));
    return `-----BEGIN PUBLIC KEY-----\n${encodeBase64(der).replace(/.{1,64}/g, '$&\n')}-----END PUBLIC KEY-----\n`;
  }
  const { exportSPKI, importJWK } = await import('jose');
  const key = await importJWK(publicPart(jwk), ALGORITHM_FOR[jwk.crv ?? ''] ?? 'RS256', { extractable: true });
  if (key instanceof Uint8Array) throw new TypeError('A shared secret has no public half.');
  return `${(await exportSPKI(key)).trimEnd()}\n`;
}
