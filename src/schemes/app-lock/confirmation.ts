// An access token names an ephemeral key in `cnf`, and that key signs confirmations.

import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { encodeBase58 } from '../../tokens/encoding/base58.ts';
import { encodeUtf8 } from '../../tokens/encoding/text.ts';
import { addressOfPublicKey } from '../../tokens/ethereum/address.ts';
import { signHash } from '../../tokens/ethereum/signature.ts';
import type { Verified } from '../../tokens/report.ts';
import type { Bindable, Binding } from '../scheme.ts';

// Decompressing a pek costs a square root, and a gate asks on every request.
const known = /* @__PURE__ */ new WeakMap<Bindable, Binding | null>();

function read({ format, claims: { cnf }, embedded }: Bindable): Binding | null {
  if (format !== 'eat') return null;
  // Anyone can write a client token around another, so its own cnf neither makes a lock nor changes one.
  if (embedded) return bindingOf(embedded);
  if (typeof cnf !== 'object' || cnf === null || Array.isArray(cnf)) return null;
  const { aek, pek, ttl } = cnf;
  if (!aek && !pek) return null;
  const address = aek || (typeof pek === 'string' ? addressOfPublicKey(pek) : null);
  return {
    keyId: typeof address === 'string' ? address.toLowerCase() : null,
    ttlMs: Number(ttl) > 0 ? Number(ttl) * 1000 : null,
  };
}

/** Null when the token is not app-locked. */
export function bindingOf(token: Bindable): Binding | null {
  let binding = known.get(token);
  if (binding === undefined) {
    binding = read(token);
    known.set(token, binding);
  }
  return binding;
}

/** An `accsjc` token. It names no URL, method or nonce. */
export function signConfirmation(secretKey: Uint8Array, issuedAt: number, lifeMs: number): string {
  const json = encodeUtf8(JSON.stringify({ iat: issuedAt, exp: issuedAt + lifeMs }));
  // One stored DEFLATE block (RFC 1951 §3.2.4). A compressor would save a few bytes, and add 3 KB to a page's download.
  const payload = concatBytes(Uint8Array.of(1, json.length, 0, ~json.length, 0xff), json);
  return `accsjc${encodeBase58(concatBytes(signHash(keccak_256(payload), secretKey, 0), payload))}`;
}

export function isConfirmationToken({ format, type }: Pick<Verified, 'format' | 'type'>): boolean {
  return format === 'eat' && type === 'confirmation';
}
