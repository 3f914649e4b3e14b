import { hexToBytes } from '@noble/hashes/utils.js';
import type { ExactClaims } from '../claims.ts';
import { cutShort, type Reading, wrongCharacter } from '../decoded.ts';
import { readBase64 } from './base64.ts';
import { readJsonObject, stringifyExact } from './json.ts';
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
