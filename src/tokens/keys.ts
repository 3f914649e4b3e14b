import { bytesToHex, concatBytes, randomBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { encodeBase64Url, encodePaddedBase64Url } from './encoding/base64.ts';
import { TokenError } from './errors.ts';
import { addressOfPoint, generateKey } from './ethereum/address.ts';
import { CURVES, checkedPrivateKey, ecPrivateKey, edPrivateKey } from './key/curves.ts';
import { type KeyFile, readKeyFile } from './key/file.ts';
import { type Key, memberBytes, publicPart } from './key/jwk.ts';

export type KeyKind = 'secp256k1' | 'Ed25519' | 'P-256' | 'P-384' | 'P-521' | 'RSA' | 'secret';

/** A test key. Plain data, and secret. */
export interface SigningKey {
  /** Every private key that the text can stand for, the likeliest first. Each format takes the first that fits it. */
  readings: Key[];
}

export const kindOf = ({ kty, crv }: JWK): KeyKind => (kty === 'oct' ? 'secret' : ((crv ?? kty) as KeyKind));

export const readingsOf = (key: SigningKey, kind: KeyKind): JWK[] => key.readings.filter((jwk) => kindOf(jwk) === kind);

/** The keys in a key file that can sign. Throws a `TokenError`. */
export function readSigningKey(file: KeyFile): SigningKey {
  const readings = readKeyFile(file)
    .filter(({ kty, d }) => kty === 'oct' || d !== undefined)
    .map(checkedPrivateKey);
  if (readings.length > 0) return { readings };
  throw new TokenError('bad-key', 'This is a public key, which cannot sign. Give its private key.');
}

/** A new key, as text that `readSigningKey` reads. */
export async function generateSigningKey(kind: KeyKind = 'secp256k1'): Promise<string> {
  if (kind === 'secp256k1') return `0x${bytesToHex(generateKey())}`;
  if (kind === 'secret') return encodeBase64Url(randomBytes(48));
  if (kind === 'Ed25519') return JSON.stringify(edPrivateKey(randomBytes(32)));
  if (kind !== 'RSA') return JSON.stringify(ecPrivateKey(kind, CURVES[kind].utils.randomSecretKey()));
  const { exportJWK, generateKeyPair } = await import('jose');
  return JSON.stringify(await exportJWK((await generateKeyPair('RS256', { extractable: true })).privateKey));
}

/** The 32 bytes that sign EAT, ETHAuth and Arianee tokens; null for another kind of key. */
export function ethereumKeyOf(key: SigningKey): Uint8Array | null {
  const [jwk] = readingsOf(key, 'secp256k1');
  return jwk ? memberBytes(jwk.d) : null;
}

/** From the public half, which spares a multiplication on the curve. Null for a key that is not secp256k1. */
export function addressOfKey(key: SigningKey): string | null {
  const [jwk] = readingsOf(key, 'secp256k1');
  return jwk ? addressOfPoint(concatBytes(Uint8Array.of(4), memberBytes(jwk.x), memberBytes(jwk.y))) : null;
}

/** In a few words that give nothing away. */
export function describeKey(key: SigningKey): string {
  const address = addressOfKey(key);
  if (address) return `a secp256k1 key (${address})`;
  const kind = kindOf(key.readings[0] ?? {});
  return kind === 'secret' ? 'a shared secret' : `${kind.startsWith('P') ? 'a' : 'an'} ${kind} key`;
}

/** What verifies this key's tokens. It is public unless `withSecrets` is set, which HS256 and its kin need. */
export function trustOf(key: SigningKey, withSecrets = false) {
  const address = addressOfKey(key);
  const keys = key.readings
    .filter(({ kty }) => withSecrets || kty !== 'oct')
    .map((jwk) => ({ ...publicPart(jwk), kid: jwk.kid }));
  return {
    signers: address ? [address] : [],
    zauthKeys: readingsOf(key, 'Ed25519')
      .map(({ x }) => encodePaddedBase64Url(memberBytes(x)))
      .join('\n'),
    jwtKeys: keys.length > 0 ? [JSON.stringify({ keys })] : [],
  };
}
