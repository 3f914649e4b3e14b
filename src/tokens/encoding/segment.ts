import { equalBytes } from '@noble/curves/utils.js';
import { hexToBytes } from '@noble/hashes/utils.js';
import type { Exact, ExactClaims } from '../claims.ts';
import { cutShort, type Reading, wrongCharacter } from '../decoded.ts';
import type { Finding } from '../report.ts';
import { warning } from '../verdict.ts';
import { readBase64 } from './base64.ts';
import { countMembers, readJsonObject, repeatedName, stringifyExact } from './json.ts';
import { decodeUtf8, encodeUtf8 } from './text.ts';

/** Where each of the segments that dots join starts. */
export function startsOf(segments: readonly string[], first = 0): number[] {
  let next = first;
  return segments.map((segment) => {
    next += segment.length + 1;
    return next - segment.length - 1;
  });
}

/** Reads a span of `raw` that is base64 of a JSON object. */
export function readJsonSegment(
  raw: string,
  start: number,
  length: number,
): Reading<ExactClaims> & { bytes: Uint8Array } {
  const { value: bytes, damage } = readBase64(raw, start, length);
  const json = readJsonObject(decodeUtf8(bytes));
  const isCut = json.damage?.kind === 'corrupt' && start + length >= raw.length;
  return { value: json.value, bytes, damage: damage ?? (isCut ? cutShort(raw, 'its JSON does not end') : json.damage) };
}

const [SPACE, QUOTE, COLON, LAST_ASCII] = [0x20, 0x22, 0x3a, 0x7f];

/** Every member has a colon after a quote or a blank, so JSON with no more of those than members repeats no name. */
function survey(bytes: Uint8Array, value: Exact): { isAscii: boolean; mayRepeat: boolean } {
  let colons = 0;
  let allBits = 0;
  for (let at = 0, before = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === COLON && (before === QUOTE || before <= SPACE)) colons++;
    allBits |= byte;
    before = byte;
  }
  return { isAscii: allBits <= LAST_ASCII, mayRepeat: colons > countMembers(value) };
}

/** Where a server may read signed JSON otherwise than we do (RFC 8259, sections 4 and 8.1), or refuse it. */
export function ambiguities(part: string, bytes: Uint8Array, value: Exact): Finding[] {
  const { isAscii, mayRepeat } = survey(bytes, value);
  if (isAscii && !mayRepeat) return [];
  const text = decodeUtf8(bytes);
  const doubt = (problem: string): Finding[] => [warning('ambiguous-json', `${problem} Have its issuer correct that.`)];
  if (text.startsWith('\uFEFF'))
    return doubt(`A byte-order mark stands before the ${part}, which most servers refuse.`);
  if (text.includes('\uFFFD') && !equalBytes(encodeUtf8(text), bytes)) {
    return doubt(`Some text in the ${part} is not UTF-8 but a code page such as Windows-1251, and is shown as \uFFFD.`);
  }
  const name = mayRepeat ? repeatedName(text)?.slice(0, 64) : undefined;
  return name === undefined
    ? []
    : doubt(`The name ${name} stands twice in the ${part}. The last value is shown, but a server may take the first.`);
}

export const jsonBytes = (claims: ExactClaims): Uint8Array => encodeUtf8(stringifyExact(claims));

/** Reads a span of `raw` that is 0x and hex. */
export function readHexSegment(raw: string, start: number, length: number): Reading<Uint8Array> {
  const text = raw.slice(start, start + length);
  const sound = /^(?:0(?:x[0-9a-fA-F]*)?)?/.exec(text)?.[0] ?? '';
  const value = hexToBytes(sound.slice(2, sound.length & ~1));
  if (sound !== text)
    return { value, damage: wrongCharacter(raw, start + sound.length, 'this part must be 0x and hex') };
  const isWhole = text.length >= 2 && text.length % 2 === 0;
  return { value, damage: isWhole ? null : cutShort(raw, 'its hex is incomplete') };
}
