import { secp256k1 } from '@noble/curves/secp256k1.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { encodeUtf8 } from '../encoding/text.ts';
import { addressOfPoint } from './address.ts';

/** r ‖ s ‖ v. */
export const SIGNATURE_BYTES = 65;

/** Gives the uncompressed public key behind r ‖ s. Where there is none, it gives null or throws. */
export type Recover = (hash: Uint8Array, rs: Uint8Array, recovery: 0 | 1) => Uint8Array | null;

export const nobleRecover: Recover = (hash, rs, recovery) =>
  secp256k1.Signature.fromBytes(rs).addRecoveryBit(recovery).recoverPublicKey(hash).toBytes(false);

export function recoveryBit(v: number | undefined): 0 | 1 | null {
  if (v === 0 || v === 27) return 0;
  return v === 1 || v === 28 ? 1 : null;
}

export function recoverAddress(hash: Uint8Array, signature: Uint8Array, recover: Recover): string | null {
  const recovery = recoveryBit(signature[64]);
  if (signature.length !== SIGNATURE_BYTES || recovery === null) return null;
  try {
    const publicKey = recover(hash, signature.subarray(0, 64), recovery);
    return publicKey && addressOfPoint(publicKey);
  } catch {
    return null;
  }
}

/** EIP-191, version 0x45. */
export function personalHash(message: Uint8Array): Uint8Array {
  return keccak_256(concatBytes(encodeUtf8(`\x19Ethereum Signed Message:\n${message.length}`), message));
}

/** Gives r ‖ s, with a low s and the nonce of RFC 6979. So every library gives the same bytes. */
export type Sign = (hash: Uint8Array, secretKey: Uint8Array) => { signature: Uint8Array; recoveryId: number };

let sign: Sign = (hash, secretKey) => {
  const vrs = secp256k1.sign(hash, secretKey, { prehash: false, format: 'recovered' });
  return { signature: vrs.subarray(1), recoveryId: vrs[0] ?? 0 };
};

/** Whoever loads a faster library hands it over, so that a page which only signs does not ship it. */
export function signFromNowWith(faster: Sign): void {
  sign = faster;
}

/** `firstV` is 0 for Eluvio's Go library, and 27 wherever a wallet might have signed. */
export function signHash(hash: Uint8Array, secretKey: Uint8Array, firstV: 0 | 27): Uint8Array {
  const { signature, recoveryId } = sign(hash, secretKey);
  return concatBytes(signature, Uint8Array.of(recoveryId + firstV));
}
