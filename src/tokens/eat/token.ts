import { concatBytes } from '@noble/hashes/utils.js';
import type { Decoded, Effort, Reading } from '../decoded.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import type { EatType, Prefix } from './types.ts';

export interface EatSignature {
  bytes: Uint8Array;
  /** What is hashed: with keccak-256, or as a personal message. */
  message: Uint8Array;
  personal: boolean;
}

export interface EatToken extends Decoded {
  type: EatType | 'unknown';
  /** `auth-sig` is the key server's share of a legacy JSON token. */
  form: 'prefixed' | 'legacy-signed' | 'legacy-json' | 'auth-sig';
  /** Null in the legacy forms. */
  prefix: Prefix | null;
  cborHeader: boolean;
  /** The size of its data once inflated, with that of the tokens that it embeds. */
  dataBytes: number;
  signature: EatSignature | null;
  /** Set when `raw` is a qid/tok wrapper. All other fields then speak of `bare`, the token inside them all. */
  wrapper: { qid: string; tok: string; bare: string; base64: boolean } | null;
  embedded: EatToken | null;
}

/** Gives a token's own data from the bytes that hold it. */
export type Unpack = (bytes: Uint8Array, prefix: Prefix) => Reading<Uint8Array>;

export interface EatEffort extends Effort {
  /** In place of inflating as far as the inspector does, for a reader with tighter limits. */
  unpack?: Unpack;
}

export function eatToken(base: Decoded, fields: Pick<EatToken, 'type' | 'form'> & Partial<EatToken>): EatToken {
  const usual = { prefix: null, cborHeader: false, dataBytes: 0, signature: null, wrapper: null, embedded: null };
  return { ...base, ...usual, ...fields };
}

const PERSONAL_LEAD = encodeUtf8('Eluvio Content Fabric Access Token 1.0\n');

export const personalMessage = (data: Uint8Array): Uint8Array => concatBytes(PERSONAL_LEAD, data);
