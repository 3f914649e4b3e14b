import { corrupt, type Damage, decoded, isBlank, type Span } from '../decoded.ts';
import { encodeBase58 } from '../encoding/base58.ts';
import { inflate } from '../encoding/deflate.ts';
import { decodeUtf8 } from '../encoding/text.ts';
import { splitAtLength } from '../encoding/varint.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { MAX_DEPTH, MAX_INFLATED_BYTES, TOO_DEEP } from '../limits.ts';
import { isCompressed, readData } from './data.ts';
import { type EatToken, eatToken, personalMessage, type Unpack } from './token.ts';
import { ENCODINGS, PREFIX_LENGTH, type Prefix, readPrefix, SIGNATURE_KINDS } from './types.ts';
import { fromWire } from './wire.ts';

/** Base58 has no byte boundaries; this is about how many characters 65 bytes take. */
const SIGNATURE_CHARACTERS = 89;

export const isSigned = ({ signature }: Prefix): boolean => signature === 's' || signature === 'p';

function readEmbedded(
  bytes: Uint8Array,
  depth: number,
  unpack?: Unpack,
): { token: EatToken | null; damage: Damage | null } {
  if (depth >= MAX_DEPTH) return { token: null, damage: TOO_DEEP };
  const prefix = readPrefix(decodeUtf8(bytes.subarray(0, PREFIX_LENGTH)));
  if (!prefix) return { token: null, damage: corrupt('a client token must begin with an embedded token') };
  const token = readBody(prefix, bytes.subarray(PREFIX_LENGTH), null, unpack, depth + 1);
  return { token: token.damage?.kind === 'too-large' ? null : token, damage: token.damage };
}

function readClaims(prefix: Prefix, bytes: Uint8Array, limit: number, unpack?: Unpack) {
  const { encoding } = prefix;
  // With no known encoding there is nothing to read, and the prefix alone makes the token invalid.
  if (encoding === 'unknown') return { data: bytes, exact: {}, damage: null, cborHeader: false };
  const inflated =
    unpack?.(bytes, prefix) ?? (isCompressed(encoding) ? inflate(bytes, limit) : { value: bytes, damage: null });
  const { value, damage, cborHeader } = readData(inflated.value, encoding);
  return { data: inflated.value, exact: fromWire(value), damage: inflated.damage ?? damage, cborHeader };
}

/** Reads signature ‖ payload. An embedded token has no text of its own: `raw` is then null, and is made here. */
export function readBody(prefix: Prefix, body: Uint8Array, raw: string | null, unpack?: Unpack, depth = 1): EatToken {
  const signed = isSigned(prefix);
  const payload = body.subarray(signed ? SIGNATURE_BYTES : 0);
  const isClient = prefix.type === 'client';
  const { field, rest } = isClient ? splitAtLength(payload) : { field: payload, rest: payload };
  const embedded = isClient ? readEmbedded(field, depth, unpack) : null;
  // The limit is for all levels together, and once it is passed no more are read.
  const used = embedded?.token?.dataBytes ?? 0;
  const unread = embedded?.damage?.kind === 'too-large' ? null : rest;
  const own = readClaims(prefix, unread ?? new Uint8Array(), MAX_INFLATED_BYTES - used, unpack);
  const damage = embedded?.damage ?? own.damage;

  const text = raw ?? prefix.text + (damage?.kind === 'too-large' ? '' : encodeBase58(body));
  const spans: Span[] = [
    ['prefix', PREFIX_LENGTH],
    ['signature', signed ? SIGNATURE_CHARACTERS : 0],
    ['claims', text.length],
  ];
  const bytes = body.subarray(0, SIGNATURE_BYTES);
  const personal = prefix.signature === 'p';
  return eatToken(decoded('eat', text, own.exact, spans), {
    type: prefix.type,
    form: 'prefixed',
    prefix,
    header: {
      signature: prefix.signature === 'unknown' ? 'unknown' : SIGNATURE_KINDS[prefix.signature],
      encoding: prefix.encoding === 'unknown' ? 'unknown' : ENCODINGS[prefix.encoding],
    },
    cborHeader: own.cborHeader,
    dataBytes: used + own.data.length,
    signature: signed ? { bytes, personal, message: personal ? personalMessage(own.data) : payload } : null,
    redacted: (signed && isBlank(bytes)) || Boolean(embedded?.token?.redacted),
    embedded: embedded?.token ?? null,
    damage,
  });
}
