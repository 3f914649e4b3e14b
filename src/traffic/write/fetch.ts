import { toByteString } from '../bytes.ts';
import type { Body, HttpRequest } from '../exchange.ts';
import { forTools, joinRepeats } from './wire.ts';

/** A JSON string, with anything invisible written as an escape. */
function quote(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) => char.split('').map(escapeUnit).join(''));
}

/** fetch refuses characters past U+00FF in a header, and sends each of the others as one byte. */
const asHeaderBytes = (value: string): string => toByteString(new TextEncoder().encode(value));

function bodyExpression(body: Body): string {
  if (typeof body === 'string') return quote(body);
  return `Uint8Array.from(atob("${btoa(toByteString(body))}"), (byte) => byte.charCodeAt(0))`;
}

/** A call for Node or a browser's console. A browser leaves out the headers that it reserves, such as Cookie. */
export function writeFetch(request: HttpRequest): string {
  const { method, url, headers, body } = forTools(request);
  const lines = joinRepeats(headers).map(([name, value]) => `    ${quote(name)}: ${quote(asHeaderBytes(value))}`);
  const options = [
    `"method": ${quote(method)}`,
    lines.length > 0 && `"headers": {\n${lines.join(',\n')}\n  }`,
    body !== null && `"body": ${bodyExpression(body)}`,
  ];
  return `fetch(${quote(url)}, {\n  ${options.filter(Boolean).join(',\n  ')}\n});`;
}
