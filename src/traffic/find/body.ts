import { fromByteString, toByteString } from '../bytes.ts';
import type { Body } from '../exchange.ts';
import { utf16Order } from '../read/text.ts';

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
