import { secp256k1 } from '@noble/curves/secp256k1.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { addressOfPoint } from './address.ts';

export const generateKey = (): Uint8Array => secp256k1.utils.randomSecretKey();

/** The checksummed address. */
export const addressOf = (secretKey: Uint8Array): string => addressOfPoint(secp256k1.getPublicKey(secretKey, false));

/** The compressed public key, as 0x hex. */
export const publicKeyOf = (secretKey: Uint8Array): string => `0x${bytesToHex(secp256k1.getPublicKey(secretKey))}`;

/** Takes a compressed or uncompressed key, with or without 0x. Null if it is no point on the curve. */
export function addressOfPublicKey(hex: string): string | null {
  try {
    return addressOfPoint(secp256k1.Point.fromHex(hex.replace(/^0x/i, '')).toBytes(false));
  } catch {
    return null;
  }
}
