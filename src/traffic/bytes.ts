import type { Body } from './exchange.ts';
import { exactUtf8, utf16Order } from './read/text.ts';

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

/** A body as text to search, and the way from an edited text back to a body with all other bytes kept. */
export function bodyAsText(body: Body): { text: string; toBody: (text: string) => Body } {
  if (typeof body === 'string') return { text: body, toBody: (text) => text };
  const order = body.length % 2 === 0 && utf16Order(body);
  if (!order) return { text: toByteString(body), toBody: fromByteString };

  // Not TextDecoder, which would drop a byte-order mark and replace lone surrogates.
  const isLittle = order === 'utf-16le';
  const source = new DataView(body.buffer, body.byteOffset, body.length);
  const units = new Uint16Array(body.length / 2).map((_, index) => source.getUint16(2 * index, isLittle));
  const toBody = (text: string): Body => {
    const target = new DataView(new ArrayBuffer(2 * text.length));
    for (let index = 0; index < text.length; index++) target.setUint16(2 * index, text.charCodeAt(index), isLittle);
    return new Uint8Array(target.buffer);
  };
  return { text: toByteString(units), toBody };
}

/** Text protocols use a few control characters: zero ends a STOMP frame, and others colour a log or part records. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const CONTROL = /[^\0\x07\t-\r\x1b\x1e\x20-\uffff]/;

/** Whether a string is really bytes, as a HAR gives a compressed or protobuf request. No search can clear those. */
export const isBinary = (text: string): boolean => CONTROL.test(text);
