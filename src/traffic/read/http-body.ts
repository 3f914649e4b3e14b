import { bodyOf, fromByteString } from '../bytes.ts';
import type { Body, Header } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import { utf8Length } from './text.ts';

/** The second form is that of `.http` files, which leave out the version. */
export const REQUEST_LINE =
  '(?:[A-Z]{3,16} \\S+ HTTP/\\d(?:\\.\\d)?|(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) https?://\\S+(?=[ \\t]*\\r?\\n[\\w-]+: ))[ \\t]*$';
export const STATUS_LINE = 'HTTP/\\d(?:\\.\\d)? \\d{3}\\b';
/** The next message, a `.http` file's separator, or the end of a Markdown block. */
const BOUNDARY = `(?:${REQUEST_LINE}|${STATUS_LINE}|###|\`\`\`)`;
const AT_BOUNDARY = new RegExp(`\\s{0,64}(?:${BOUNDARY}|(?![^]))`, 'my');
const NEXT_BOUNDARY = new RegExp(`^[ \\t]{0,16}${BOUNDARY}`, 'gm');

interface Framing {
  /** Each character of the text stands for one byte. */
  binary: boolean;
  /** Text after the head is a body even with no length given. */
  expected: boolean;
}

/** The body that starts at `start`. Chunks are joined, and the header that announced them is dropped. */
export function readBody(
  text: string,
  start: number,
  headers: Header[],
  { binary, expected }: Framing,
): { body: Body | null; headers: Header[]; end: number } {
  const asBody = (content: string): Body | null =>
    content === '' ? null : binary ? bodyOf(fromByteString(content)) : content;
  const isChunked = /chunked/i.test(headerValue(headers, 'transfer-encoding') ?? '');
  const kept = isChunked ? headers.filter(([name]) => name.toLowerCase() !== 'transfer-encoding') : headers;
  const chunks = isChunked ? readChunks(text, start, binary) : null;
  if (chunks) return { body: asBody(chunks.content), headers: kept, end: chunks.end };

  const length = Number.parseInt(headerValue(headers, 'content-length') ?? '', 10);
  if (length === 0 || (!expected && !length)) return { body: null, headers: kept, end: start };
  const counted = length > 0 ? skipBytes(text, start, length, binary) : -1;
  AT_BOUNDARY.lastIndex = counted;
  if (counted >= 0 && AT_BOUNDARY.test(text))
    return { body: asBody(text.slice(start, counted)), headers: kept, end: counted };

  // The length is missing, or stale after an edit or a change of line endings.
  NEXT_BOUNDARY.lastIndex = start;
  const boundary = NEXT_BOUNDARY.exec(text)?.index ?? text.length;
  // A form has no blank line in it, so what follows one is the text around the message.
  const isForm = /^application\/x-www-form/i.test(headerValue(headers, 'content-type') ?? '');
  const blank = isForm ? text.slice(start, boundary).search(/(?<=\S)\r?\n[ \t]*\r?\n/) : -1;
  const end = blank < 0 ? boundary : start + blank;
  let last = end;
  while (last > start && /[\r\n]/.test(text.charAt(last - 1))) last--;
  return { body: asBody(text.slice(start, last)), headers: kept, end };
}

/** The index `count` bytes on, or -1 where the text ends first or the count splits a character. */
function skipBytes(text: string, start: number, count: number, binary: boolean): number {
  if (binary) return start + count <= text.length ? start + count : -1;
  // Counting stops at the next message, or wrong lengths would have the same text counted again and again.
  NEXT_BOUNDARY.lastIndex = start;
  const room = (NEXT_BOUNDARY.exec(text)?.index ?? text.length) - start;
  if (count > 3 * room + 4096) return -1;
  let index = start;
  let left = count;
  while (left > 0 && index < text.length) {
    left -= utf8Length(text.charCodeAt(index++));
  }
  return left === 0 ? index : -1;
}

function readChunks(text: string, start: number, binary: boolean): { content: string; end: number } | null {
  const sizeLine = /(?:\r?\n)?([\da-f]{1,8})(?:;.*)?(?:\r?\n|$)/iy;
  let content = '';
  for (sizeLine.lastIndex = start; ; ) {
    const size = Number.parseInt(sizeLine.exec(text)?.[1] ?? '', 16);
    const from = sizeLine.lastIndex;
    if (size === 0) return { content, end: from };
    if (!(size > 0)) return null;
    const end = skipBytes(text.slice(from, from + size), 0, size, binary);
    if (end < 0) return null;
    content += text.slice(from, from + end);
    sizeLine.lastIndex = from + end;
  }
}
