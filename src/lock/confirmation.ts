import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { encodeBase58 } from '../tokens/encoding/base58.ts';
import { encodeUtf8 } from '../tokens/encoding/text.ts';
import { signHash } from '../tokens/ethereum/signature.ts';

/** An `accsjc` token. It names no URL, method or nonce. */
export function signConfirmation(secretKey: Uint8Array, issuedAt: number, lifeMs: number): string {
  const json = encodeUtf8(JSON.stringify({ iat: issuedAt, exp: issuedAt + lifeMs }));
  // One stored DEFLATE block (RFC 1951 §3.2.4). A compressor would save a few bytes, and add 3 KB to a page's download.
  const payload = concatBytes(Uint8Array.of(1, json.length, 0, ~json.length, 0xff), json);
  return `accsjc${encodeBase58(concatBytes(signHash(keccak_256(payload), secretKey, 0), payload))}`;
}

/** Issued an hour ago, which is beyond any server's allowance for skew. */
export function signStaleConfirmation(secretKey: Uint8Array, now: number): string {
  return signConfirmation(secretKey, now - 3_600_000, 60_000);
}
