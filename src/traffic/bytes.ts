import type { Body } from './exchange.ts';
import { exactUtf8 } from './read/text.ts';

const CHUNK = 8192;

/** One character for each byte, so that text tools can work on binary data and lose none of it. */
export function toByteString(bytes: Uint8Array | Uint16Array): string {
  const chunks: string[] = [];
  for (let start = 0; start < bytes.length; start += CHUNK) {
    chunks.push(Reflect.apply(String.fromCharCode, null, bytes.subarray(start, start + CHUNK)));
  }
  return chunks.join('');
}

export function fromByteString(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** The byte string of base64 or base64url, padded or not; null for anything else. */
export function fromBase64(text: string): string | null {
  try {
    return atob(text.replaceAll('-', '+').replaceAll('_', '/'));
  } catch {
    return null;
  }
}

/** Text where that loses nothing, else the bytes. */
export function bodyOf(bytes: Uint8Array): Body {
  return exactUtf8(bytes) ?? bytes;
}
