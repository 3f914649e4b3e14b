import { concatBytes } from '@noble/hashes/utils.js';
import { deflateSync } from 'fflate';
import type { ExactClaims } from '../claims.ts';
import { decodeBase58 } from '../encoding/base58.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { withLength } from '../encoding/varint.ts';
import { isCompressed, writeData } from './data.ts';
import { type Encoding, PREFIX_LENGTH } from './types.ts';

/** `embed` is a sound, prefixed token. A personal signature covers `data`, and an ES256K one `payload`. */
export function encodePayload(
  claims: ExactClaims,
  encoding: Encoding,
  cborHeader: boolean,
  embed: string | undefined,
): { data: Uint8Array; payload: Uint8Array } {
  const data = writeData(claims, encoding, cborHeader);
  const own = isCompressed(encoding) ? deflateSync(data, { level: 9 }) : data;
  if (embed === undefined) return { data, payload: own };
  const embedded = concatBytes(encodeUtf8(embed.slice(0, PREFIX_LENGTH)), decodeBase58(embed.slice(PREFIX_LENGTH)));
  return { data, payload: concatBytes(withLength(embedded), own) };
}
