import { type Damage, type Reading, wrongCharacter } from '../decoded.ts';

const SOUND_START = /^[\w+/-]*={0,2}/;
const SIXTETS = new Uint8Array(128);
for (const [value, character] of [...'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'].entries()) {
  SIXTETS[character.charCodeAt(0)] = value;
}
SIXTETS['-'.charCodeAt(0)] = 62;
SIXTETS['_'.charCodeAt(0)] = 63;

const sixtetAt = (text: string, at: number): number => SIXTETS[text.charCodeAt(at)] ?? 0;

/** Strict decoders give nothing for text that is cut short; this gives every whole byte. */
function decodeLeniently(text: string): Uint8Array<ArrayBuffer> {
  const padding = text.indexOf('=');
  const bytes = new Uint8Array(((padding < 0 ? text.length : padding) * 3) >> 2);
  let at = 0;
  let filled = 0;
  for (; filled + 3 <= bytes.length; at += 4) {
    const group =
      (sixtetAt(text, at) << 18) |
      (sixtetAt(text, at + 1) << 12) |
      (sixtetAt(text, at + 2) << 6) |
      sixtetAt(text, at + 3);
    bytes[filled++] = group >> 16;
    bytes[filled++] = group >> 8;
    bytes[filled++] = group;
  }
  if (filled < bytes.length) bytes[filled++] = (sixtetAt(text, at) << 2) | (sixtetAt(text, at + 1) >> 4);
  if (filled < bytes.length) bytes[filled] = (sixtetAt(text, at + 1) << 4) | (sixtetAt(text, at + 2) >> 2);
  return bytes;
}

/** Reads a span of `raw` in either alphabet, padded or not, as far as its first wrong character. */
export function readBase64(raw: string, start = 0, length = raw.length): Reading<Uint8Array<ArrayBuffer>> {
  const text = raw.slice(start, start + length);
  const sound = SOUND_START.exec(text)?.[0] ?? '';
  const value = decodeLeniently(sound);
  if (sound.length === text.length) return { value, damage: null };
  const position = start + (sound.includes('=') ? sound.indexOf('=') : sound.length);
  return { value, damage: wrongCharacter(raw, position, 'this part must be base64') };
}

export function decodeBase64(text: string): Uint8Array<ArrayBuffer> | null {
  const { value, damage } = readBase64(text);
  return damage ? null : value;
}

export function encodeBase64(bytes: Uint8Array): string {
  let binary = '';
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return btoa(binary);
}

export const encodePaddedBase64Url = (bytes: Uint8Array): string =>
  encodeBase64(bytes).replaceAll('+', '-').replaceAll('/', '_');

export const encodeBase64Url = (bytes: Uint8Array): string => encodePaddedBase64Url(bytes).replaceAll('=', '');

/** The last character holds bits that no byte uses. Encoders leave them zero, so any other value is a changed token. */
export function spareBitsDamage(raw: string, start: number, bytes: number): Damage | null {
  const last = start + Math.ceil((bytes * 4) / 3) - 1;
  const spare = (SIXTETS[raw.charCodeAt(last)] ?? 0) & ([0, 0xf, 0x3][bytes % 3] ?? 0);
  return spare ? wrongCharacter(raw, last, 'no base64 of this length ends with it') : null;
}

/** A last character that fills no byte, or padding that does not fit. Decoding drops both, and so would hide a change. */
export function surplusDamage(raw: string, start = 0, end = raw.length): Damage | null {
  const padding = raw.slice(Math.max(start, end - 2), end).match(/=*$/)?.[0].length ?? 0;
  const left = (end - start - padding) % 4;
  if (left === 1) return wrongCharacter(raw, end - padding - 1, 'the base64 ends before it');
  return padding > 0 && left + padding !== 4 ? wrongCharacter(raw, end - 1, 'this padding does not fit') : null;
}

/** 128 random bits, as for a `jti`. */
export const randomId = (): string => encodeBase64Url(crypto.getRandomValues(new Uint8Array(16)));
