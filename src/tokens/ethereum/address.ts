import { secp256k1 } from '@noble/curves/secp256k1.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { encodeUtf8 } from '../encoding/text.ts';

export const isAddress = (value: unknown): value is string =>
  typeof value === 'string' && /^0x[0-9a-f]{40}$/i.test(value);

export const sameAddress = (one: unknown, other: unknown): boolean =>
  isAddress(one) && isAddress(other) && one.toLowerCase() === other.toLowerCase();

/** EIP-55. */
export function checksum(address: string): string {
  const digits = address.slice(2).toLowerCase();
  const hash = bytesToHex(keccak_256(encodeUtf8(digits)));
  return `0x${digits.replace(/[a-f]/g, (letter, at: number) => (hash.charAt(at) >= '8' ? letter.toUpperCase() : letter))}`;
}

export const addressFromBytes = (bytes: Uint8Array): string => checksum(`0x${bytesToHex(bytes)}`);

/** Takes the 65-byte, uncompressed form. */
export const addressOfPoint = (publicKey: Uint8Array): string =>
  addressFromBytes(keccak_256(publicKey.subarray(1)).subarray(12));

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
