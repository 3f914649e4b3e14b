import { concatBytes } from '@noble/hashes/utils.js';
import { corrupt, cutShort, type Damage, decoded, isBlank, type Span, wrongCharacter } from '../decoded.ts';
import {
  base58ToNumber,
  decodeBase58,
  encodeBase58,
  leadingZeros,
  NOT_BASE58,
  numberToBytes,
} from '../encoding/base58.ts';
import { inflate } from '../encoding/deflate.ts';
import { decodeUtf8 } from '../encoding/text.ts';
import { splitAtLength } from '../encoding/varint.ts';
import { recoveryBit, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { MAX_DEPTH, MAX_INFLATED_BYTES, TOO_DEEP } from '../limits.ts';
import { isCompressed, readData } from './data.ts';
import {
  type EatEffort,
  type EatToken,
  ENCODINGS,
  eatToken,
  PREFIX_LENGTH,
  type Prefix,
  personalMessage,
  readPrefix,
  SIGNATURE_KINDS,
  type Unpack,
} from './token.ts';
import { fromWire, isId } from './wire.ts';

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
function readBody(prefix: Prefix, body: Uint8Array, raw: string | null, unpack?: Unpack, depth = 1): EatToken {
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

const MAX_MISSING = 2000;
const MAX_SURPLUS = 40;
/** Reading a guess costs far more than making one. */
const MAX_READINGS = 96;
const BYTES_PER_DIGIT = Math.log2(58) / 8;
/** Enough digits for a signature and the first claims, also behind a Huffman table. */
const HEAD_DIGITS = 600;
/** Enough bytes of a guess to reach v, with some to absorb rounding. */
const WINDOW_BITS = 8n * 80n;

/** Chance bytes also parse now and then, but not into a known claim of the right form. */
function looksRight({ exact, embedded }: EatToken): boolean {
  if (embedded) return true;
  const { spc, lib, qid, adr, sub, gra, txh, iat, exp, ctx, cnf } = exact;
  const texts = [sub, gra].some((value) => typeof value === 'string' && /^[ -~]{3}/.test(value));
  const hex = [adr, txh].some((value) => typeof value === 'string' && [42, 66].includes(value.length));
  const times = [iat, exp].some((value) => typeof value === 'number' && value > 1e12 && value < 1e13);
  return texts || hex || times || [spc, lib, qid].some((id) => isId(id) && id.length > 28) || Boolean(ctx ?? cnf);
}

/** The bytes that `digits` fix, if `missing` more digits followed them. */
function knownBytes(digits: string, missing: number): Uint8Array {
  const bytes = numberToBytes(base58ToNumber(digits) * 58n ** BigInt(missing));
  const known = Math.max(0, bytes.length - Math.ceil(missing * BYTES_PER_DIGIT) - 1);
  return concatBytes(leadingZeros(digits), bytes.subarray(0, known));
}

/** Whether a guess has the one byte right that can be known without reading it. */
function startsWell(prefix: Prefix, head: Uint8Array): boolean {
  if (isSigned(prefix)) return recoveryBit(head[SIGNATURE_BYTES - 1]) !== null;
  if (prefix.type === 'client') return head[1] === 0x61 || head[2] === 0x61;
  if (prefix.encoding === 'j_') return head[0] === 0x7b;
  // A DEFLATE block of fixed codes that opens with a brace or a map, or one with a table of its own.
  return prefix.encoding === 'jc' ? ((head[0] ?? 0) & 0xfe) === 0xaa || ((head[0] ?? 0) & 6) === 4 : true;
}

/**
 * Base58 is one big number, so with digits lost or added at its end every byte comes out wrong. But its
 * first digits still fix its first bytes, once the true length is known: so try each length in turn.
 */
function* guessLengths(prefix: Prefix, digits: string): Generator<number> {
  const head = digits.slice(0, HEAD_DIGITS);
  const zeros = leadingZeros(head);
  const shortest = Math.max(head.length - MAX_SURPLUS, digits.length - MAX_SURPLUS, 1);
  const start = head.slice(0, shortest);
  let window = base58ToNumber(start) * 58n ** BigInt(shortest - start.length);
  let readings = 0;
  for (let length = shortest; length <= digits.length + MAX_MISSING; length++, window *= 58n) {
    const excess = BigInt(Math.ceil(window.toString(16).length / 2) * 8) - WINDOW_BITS;
    if (excess > 0n) window >>= excess;
    if (!startsWell(prefix, concatBytes(zeros, numberToBytes(window)))) continue;
    yield length;
    if (++readings === MAX_READINGS) return;
  }
}

function explain(prefix: Prefix, raw: string, broken: EatToken): EatToken {
  const digits = raw.slice(PREFIX_LENGTH);
  for (const length of guessLengths(prefix, digits)) {
    const head = digits.slice(0, Math.min(length, HEAD_DIGITS));
    if (!looksRight(readBody(prefix, knownBytes(head, length - head.length), raw))) continue;
    if (length === digits.length) return broken;
    if (length > digits.length) {
      const damage = cutShort(raw, `about ${length - digits.length} more should follow`);
      return { ...readBody(prefix, knownBytes(digits, length - digits.length), raw), damage };
    }
    const whole = readBody(prefix, decodeBase58(digits.slice(0, length)), raw);
    const surplus = wrongCharacter(raw, PREFIX_LENGTH + length, 'the token ends before it');
    return { ...whole, damage: whole.damage ?? surplus };
  }
  const damage = cutShort(raw, 'its data cannot be read, which a changed character can also cause');
  return { ...readBody(prefix, new Uint8Array(), raw), damage };
}

export function decodePrefixed(raw: string, prefix: Prefix, effort?: EatEffort): EatToken {
  const digits = raw.slice(PREFIX_LENGTH);
  const wrong = digits.search(NOT_BASE58);
  if (wrong >= 0) {
    const damage = wrongCharacter(
      raw,
      PREFIX_LENGTH + wrong,
      'base58 has only letters and digits, and no 0, O, I or l',
    );
    return {
      ...readBody(prefix, knownBytes(digits.slice(0, wrong), digits.length - wrong), raw, effort?.unpack),
      damage,
    };
  }
  const body = decodeBase58(digits);
  const token = readBody(prefix, body, raw, effort?.unpack);
  if (token.damage?.kind !== 'corrupt') return token;
  if (prefix.signature !== 'unknown') return effort?.quick ? token : explain(prefix, raw, token);
  // The prefix does not say whether a signature comes first.
  const { exact, claims } = readBody({ ...prefix, signature: 's' }, body, raw, effort?.unpack);
  return { ...token, exact, claims, damage: null };
}
