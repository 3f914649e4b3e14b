import { keccak_256 } from '@noble/hashes/sha3.js';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { sameAddress } from '../ethereum/address.ts';
import { type Recover, recoverAddress } from '../ethereum/signature.ts';
import type { Finding } from '../report.ts';
import { error } from '../verdict.ts';
import type { EatToken } from './token.ts';

const MISCOUNTED = error(
  'miscounted-message',
  'The right key signed, but over a length in characters where EIP-191 counts bytes, as elv-client-js does for text outside ASCII. Keep the claims to ASCII, or sign with ES256K.',
);

/** Explains a personal signature that fails only for this known fault of its issuer. */
export function miscounted({ signature, exact }: EatToken, recover: Recover): Finding | null {
  const text = signature?.personal ? decodeUtf8(signature.message) : '';
  if (!signature?.personal || text.length === signature.message.length) return null;
  const hash = keccak_256(encodeUtf8(`\x19Ethereum Signed Message:\n${text.length}${text}`));
  return sameAddress(recoverAddress(hash, signature.bytes, recover), exact.adr) ? MISCOUNTED : null;
}
