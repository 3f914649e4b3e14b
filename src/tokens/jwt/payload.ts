import { deflateSync, gzipSync } from 'fflate';
import type { ExactClaims } from '../claims.ts';
import { corrupt, type Damage, type Effort, type Reading } from '../decoded.ts';
import { readBase64 } from '../encoding/base64.ts';
import { inflate } from '../encoding/deflate.ts';
import { readJsonObject } from '../encoding/json.ts';
import { jsonBytes, readJsonSegment } from '../encoding/segment.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { JSON_START } from '../format.ts';
import { MAX_INFLATED_BYTES } from '../limits.ts';

/** A JWS may sign anything; a JWT's payload is a JSON object. `packed`: compressed in a way that we could not undo. */
export type Content = 'claims' | 'other' | 'packed' | 'detached';

export interface Payload {
  content: Content;
  claims: ExactClaims;
  /** Decoded and inflated. */
  bytes: Uint8Array;
  damage: Damage | null;
}

export const NO_PAYLOAD: Payload = { content: 'detached', claims: {}, bytes: new Uint8Array(), damage: null };
export const STARTS_AS_JSON = new RegExp(`^${JSON_START}`);

const GZIP = { header: 10, trailer: 8, hasChecksum: 2, hasExtra: 4, hasName: 8, hasComment: 16 };
const ZLIB = { header: 2, trailer: 4 };

/** RFC 1952, section 2.3. Its checksum adds nothing to the signature, and is not read. */
function insideGzip(bytes: Uint8Array): Uint8Array {
  const flags = bytes[3] ?? 0;
  let at = GZIP.header;
  if (flags & GZIP.hasExtra) at += 2 + (bytes[at] ?? 0) + 256 * (bytes[at + 1] ?? 0);
  for (const text of [GZIP.hasName, GZIP.hasComment]) if (flags & text) at = bytes.indexOf(0, at) + 1;
  return bytes.subarray(at + (flags & GZIP.hasChecksum), -GZIP.trailer);
}

/** `zip` in a JWS is outside the standard, but jjwt and SMART Health Cards write it. Old jjwt's DEF is zlib. */
function unzip(bytes: Uint8Array, zip: unknown): Reading<Uint8Array> {
  const [first = 0, second = 0] = bytes;
  const name = typeof zip === 'string' ? zip.toUpperCase() : '';
  if (name === 'GZIP' && first === 0x1f && second === 0x8b) return inflate(insideGzip(bytes), MAX_INFLATED_BYTES);
  if (name !== 'DEF') return { value: bytes, damage: corrupt('its compression is unknown') };
  const isZlib = (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0;
  return inflate(isZlib ? bytes.subarray(ZLIB.header, -ZLIB.trailer) : bytes, MAX_INFLATED_BYTES);
}

/** Bytes that are no JSON object may still be what their signer meant, so only a limit counts as damage. */
function readBytes({ value: bytes, damage }: Reading<Uint8Array>): Payload {
  const json = damage ? { value: {}, damage } : readJsonObject(decodeUtf8(bytes).replace(/^\uFEFF/, ''));
  if (!json.damage) return { content: 'claims', claims: json.value, bytes, damage: null };
  const tooLarge = json.damage.kind === 'too-large' ? json.damage : null;
  return { content: damage ? 'packed' : 'other', claims: {}, bytes, damage: tooLarge };
}

/** Reads the span of `raw` that is the payload, as the protected header says that it is written. */
export function readPayload(raw: string, start: number, length: number, header: ExactClaims, effort?: Effort): Payload {
  const text = raw.slice(start, start + length);
  // RFC 7797.
  if (header.b64 === false) return readBytes({ value: encodeUtf8(text), damage: null });
  if (header.zip === undefined && STARTS_AS_JSON.test(text)) {
    const { value: claims, bytes, damage } = readJsonSegment(raw, start, length);
    return { content: 'claims', claims, bytes, damage };
  }
  const { value, damage } = readBase64(raw, start, length);
  if (damage || (header.zip !== undefined && effort?.quick))
    return { content: 'other', claims: {}, bytes: value, damage };
  return readBytes(header.zip === undefined ? { value, damage } : unzip(value, header.zip));
}

/** The claims as bytes, compressed if the header says so. */
export function packClaims(claims: ExactClaims, { zip }: ExactClaims): Uint8Array {
  const bytes = jsonBytes(claims);
  const name = typeof zip === 'string' ? zip.toUpperCase() : '';
  return name === 'GZIP' ? gzipSync(bytes, { mtime: 0 }) : name === 'DEF' ? deflateSync(bytes) : bytes;
}
