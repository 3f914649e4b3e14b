import { hexToBytes } from '@noble/hashes/utils.js';
import { type ExactClaims, toReportClaims } from '../claims.ts';
import {
  corrupt,
  cutShort,
  type Damage,
  type Decoded,
  decoded,
  isBlank,
  type Reading,
  type Span,
  wrongCharacter,
} from '../decoded.ts';
import { readBase64, spareBitsDamage, surplusDamage } from '../encoding/base64.ts';
import { CborReader } from '../encoding/cbor.ts';
import { decodeUtf8 } from '../encoding/text.ts';
import { run } from '../format.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import {
  BUILDER,
  bytesInText,
  bytesOf,
  CAT_CLAIMS,
  CLAIMS,
  entriesOf,
  type Item,
  type Schema,
  toNamed,
} from './claims.ts';
import { COSE_ALGORITHMS, type CoseAlgorithm, type Envelope, HEADER } from './cose.ts';

export type Encoding = 'base64url' | 'base64' | 'hex';

export interface CwtToken extends Decoded {
  type: 'cat' | null;
  encoding: Encoding;
  /** The tags and the array's head, which no signature covers. */
  lead: Uint8Array;
  /** As its tag says, or else its algorithm. */
  envelope: Envelope;
  algorithm: CoseAlgorithm | undefined;
  protectedBytes: Uint8Array;
  protectedHeader: ExactClaims;
  unprotectedHeader: ExactClaims;
  /** Text where the issuer wrote the claims as hex. */
  payload: Uint8Array | string;
  signature: Uint8Array;
  hasTaggedBytes: boolean;
  /** Names that stand twice in one map. */
  repeated: string[];
}

// Tag 61, tag 17 or 18, or both, and then an array of four. With no tag, a short header must start with the algorithm.
const BASE64_START = '2D3[RS]hE|2D3[RS]hF|2D2E|0[Yo]R|h[EF][CGKOSWaeimquy26+-][h-k]A|hFg[A-Za-z0-9_+/-]o[Qgw]E';
const HEX_START = '(?:[dD]83[dD](?:[dD][12])?|[dD][12])84[45]|84(?:[45][0-9a-fA-F]|58[0-3][0-9a-fA-F])[aA][1-4]01';
/** CBOR tools print hex with 0x before it. */
const IN_HEX_START = `(?:0x)?(?:${HEX_START})`;
const IN_HEX = new RegExp(`^(?:${IN_HEX_START})`);
const STARTS = new RegExp(`^(?:${BASE64_START}|${IN_HEX_START})`);
export const SHAPE = new RegExp(
  String.raw`(?<![A-Za-z0-9])(?:${BASE64_START}|${IN_HEX_START})[\w+/-]{8}${run(String.raw`\w+/-`)}={0,2}`,
);

const ARRAY_OF_FOUR = 0x84;
const FIELDS = ['protected header', 'unprotected header', 'payload', 'signature'];

const prefixLength = (raw: string): number => (raw.startsWith('0x') ? 2 : 0);

function readHex(raw: string): Reading<Uint8Array> {
  const sound = /^(?:0x)?[\da-f]*/i.exec(raw)?.[0] ?? '';
  const value = hexToBytes(sound.slice(prefixLength(raw), sound.length & ~1));
  return { value, damage: sound === raw ? null : wrongCharacter(raw, sound.length, 'the token must be hex') };
}

/** What is left of a byte string that the end of the token cuts. */
function startOfBytes(item: Uint8Array): Uint8Array {
  const head = item[0] ?? 0;
  return head >> 5 === 2 ? item.subarray(1 + (head < 0x58 ? 0 : 2 ** (head - 0x58))) : new Uint8Array();
}

/** The four fields of the envelope, as far as they go, and where each ends. */
function readFields(bytes: Uint8Array) {
  const reader = new CborReader(bytes, BUILDER);
  const items: (Item | undefined)[] = [];
  const ends: number[] = [];
  while (ends.length < FIELDS.length && !reader.damage) {
    items.push(reader.item());
    if (!reader.damage) ends.push(reader.position);
  }
  if (ends.length === 2) items[2] = startOfBytes(bytes.subarray(ends[1]));
  return { items, ends, damage: reader.damage, isCut: reader.isCut };
}

function readMap(bytes: Uint8Array | null, schema: Schema, field: string, repeated: Set<string>) {
  const reader = new CborReader(bytes ?? new Uint8Array(), BUILDER);
  const entries = entriesOf(reader.item());
  const isSound = entries && !reader.damage && reader.position === bytes?.length;
  const damage =
    reader.damage === null || reader.damage.kind === 'corrupt'
      ? corrupt(`its ${field} is not one CBOR map`)
      : reader.damage;
  return { entries, value: toNamed(entries ?? [], schema, repeated), damage: isSound ? null : damage };
}

/** The algorithm by name, and a key id as the text that it mostly is. */
function readable(header: ExactClaims, algorithm: CoseAlgorithm | undefined): ExactClaims {
  const kid = decodeUtf8(bytesInText(header.kid) ?? new Uint8Array());
  return { ...header, ...(algorithm && { alg: algorithm.name }), ...(/^[ -~]+$/.test(kid) && { kid }) };
}

/** Decoding drops these, and so would hide a change. */
function endDamage(raw: string, encoding: Encoding, bytes: number): Damage | null {
  if (encoding !== 'hex') return surplusDamage(raw) ?? spareBitsDamage(raw, 0, bytes);
  return raw.length % 2 === 0 ? null : wrongCharacter(raw, raw.length - 1, 'the token ends before it');
}

export function decodeCwt(raw: string): CwtToken | null {
  if (!STARTS.test(raw)) return null;
  const isTooLong = raw.length > MAX_TOKEN_LENGTH;
  const text = raw.slice(0, MAX_TOKEN_LENGTH);
  const encoding = IN_HEX.test(text) ? 'hex' : /[+/=]/.test(text) ? 'base64' : 'base64url';
  const { value: bytes, damage: misspelt } = encoding === 'hex' ? readHex(text) : readBase64(text);
  const lead = bytes.subarray(0, bytes.subarray(0, 4).indexOf(ARRAY_OF_FOUR) + 1);
  const fields = readFields(bytes.subarray(lead.length));
  const [first, second, third, fourth] = fields.items;

  const repeated = new Set<string>();
  const protectedBytes = bytesOf(first);
  // An empty header is written as no bytes at all.
  const sealed = readMap(
    protectedBytes?.length === 0 ? Uint8Array.of(0xa0) : protectedBytes,
    HEADER,
    'protected header',
    repeated,
  );
  const unprotectedHeader = toNamed(entriesOf(second) ?? [], HEADER, repeated);
  const header = { ...unprotectedHeader, ...sealed.value };
  const algorithm = COSE_ALGORITHMS.find(({ label }) => label === header.alg);
  const payload = typeof third === 'string' ? third : bytesOf(third);
  const claims = readMap(
    typeof payload === 'string' ? bytesInText(`h'${payload}'`) : payload,
    CLAIMS,
    'payload',
    repeated,
  );

  // Random text can start as a token does, and COSE wraps much that is no CWT. Only tag 61 says that this is one.
  const isMarked = lead.length > 2 && !sealed.damage && header.alg !== undefined;
  if (!isMarked && !(algorithm && !sealed.damage && typeof claims.entries?.[0]?.[0] === 'number')) return null;

  const signature = bytesOf(fourth) ?? new Uint8Array();
  const characters = (count: number): number =>
    prefixLength(raw) + Math.ceil((lead.length + count) * (encoding === 'hex' ? 2 : 4 / 3));
  const [, headerEnd = bytes.length, claimsEnd = bytes.length, end = bytes.length] = fields.ends;

  function envelopeDamage(): Damage | null {
    const field = FIELDS[fields.ends.length];
    if (fields.isCut) return cutShort(raw, `its ${field} is incomplete`);
    if (fields.damage)
      return fields.damage.kind === 'corrupt' ? corrupt(`its ${field} is not well-formed CBOR`) : fields.damage;
    if (lead.length + end < bytes.length) return wrongCharacter(raw, characters(end), 'the token ends before it');
    if (!entriesOf(second)) return corrupt('its unprotected header is not a map');
    return bytesOf(fourth) ? endDamage(raw, encoding, bytes.length) : corrupt('its signature is not bytes');
  }

  const signatureStart = fields.ends.length === FIELDS.length ? end - signature.length : claimsEnd;
  const spans: Span[] = [
    ['header', characters(headerEnd)],
    ['claims', characters(signatureStart) - characters(headerEnd)],
    ['signature', raw.length],
  ];
  const exact = isTooLong ? {} : claims.value;
  const tag = lead.at(-2);
  return {
    ...decoded('cwt', raw, exact, spans),
    type: CAT_CLAIMS.some(([, name]) => name in exact) ? 'cat' : null,
    header: toReportClaims(readable(header, algorithm)),
    damage: isTooLong ? TOO_LONG : (misspelt ?? envelopeDamage() ?? claims.damage),
    redacted: isBlank(signature),
    isWhole: true,
    encoding,
    lead,
    envelope: tag === 0xd1 ? 'Mac0' : tag === 0xd2 ? 'Sign1' : (algorithm?.envelope ?? 'Sign1'),
    algorithm,
    protectedBytes: protectedBytes ?? new Uint8Array(),
    protectedHeader: sealed.value,
    unprotectedHeader,
    payload: payload ?? new Uint8Array(),
    signature,
    hasTaggedBytes: [third, fourth].some((item) => bytesOf(item) !== null && bytesOf(item) !== item),
    repeated: [...repeated],
  };
}
