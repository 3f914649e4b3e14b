// Reads raw HTTP messages, as a proxy, `curl -v`, an RFC or a `.http` file prints them.
import { bodyOf, fromByteString } from '../bytes.ts';
import type { Body, Header, HttpRequest, HttpResponse, Missing } from '../exchange.ts';
import { findInText } from '../find/text.ts';
import { headerValue } from '../headers.ts';
import { isLoopback, parseUrl } from '../hosts.ts';
import type { Passage } from './capture.ts';
import { utf8Length } from './text.ts';

/** The second form is that of `.http` files, which leave out the version. */
const REQUEST_LINE =
  '(?:[A-Z]{3,16} \\S+ HTTP/\\d(?:\\.\\d)?|(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) https?://\\S+(?=[ \\t]*\\r?\\n[\\w-]+: ))[ \\t]*$';
const STATUS_LINE = 'HTTP/\\d(?:\\.\\d)? \\d{3}\\b';
export const HTTP_START = new RegExp(`\\b(?=[A-Z]{3})(?<=^[ \\t]{0,16})${REQUEST_LINE}`);

const MIN_WRAP_WIDTH = 32;
/** RFC 8792: a backslash ends the line, and the next goes on after its indent, or after a second backslash. */
const FOLD = /\\\r?\n(?![\w-]{1,64}: )[ \t]*\\?(?=\S| )/g;
const PARAGRAPH = '(?:\\r?\\n[ \\t]*\\S.*){0,2000}';
/** A start line with its headers, and then the next paragraph, unless that starts another message. */
const MESSAGE_START = '(?:[A-Z]{3,16} (?:/|https?://)|HTTP/\\d)';
const PRINTED_MESSAGE = new RegExp(
  `^([ \\t]{0,16})(${MESSAGE_START}.*${PARAGRAPH})(?:\\r?\\n[ \\t]*(?=\\r?\\n)(?!\\s{0,32}${MESSAGE_START})${PARAGRAPH})?`,
  'gm',
);

/** How a `.http` file names the file that holds a body, or a part of one. */
const BODY_FROM_FILE = /^<@?\w{0,16} +(?:\.{0,2}[/\\][^<>\r\n]{1,256}|[\w/-]{1,256}\.\w{1,8})\r?$/m;
const FILE_IS_MISSING: Missing = {
  part: 'body',
  cause: 'A request takes its body from a file ("< file"), which is never opened. Put its content in the request.',
};

interface Head {
  startLine: string[];
  headers: Header[];
  end: number;
}

/** One request as it goes over the wire, and the response after it, if any. Lines end in LF or CRLF. */
export function readHttp(text: string, start: number, binary: boolean): Passage {
  const head = readHead(text, start);
  const [method = '', target = ''] = head.startLine;
  const sent = readBody(text, head.end, head.headers, { binary, expected: !/^(?:GET|HEAD|OPTIONS)$/.test(method) });
  const request = { method, url: absoluteUrl(target, head.headers), headers: sent.headers, body: sent.body };

  const statusLine = new RegExp(`\\s*(?=${STATUS_LINE})`, 'y');
  let response: HttpResponse | null = null;
  let end = sent.end;
  // An interim response, such as 100 Continue, is followed by the real one.
  for (statusLine.lastIndex = end; (response?.status ?? 0) < 200 && statusLine.test(text); statusLine.lastIndex = end) {
    const answer = readHead(text, statusLine.lastIndex);
    const status = Number(answer.startLine[1]);
    const isEmpty = method === 'HEAD' || status < 200 || status === 204 || status === 304;
    const received = isEmpty
      ? { ...answer, body: null }
      : readBody(text, answer.end, answer.headers, { binary, expected: true });
    response = { status, headers: received.headers, body: received.body };
    end = received.end;
  }
  const missing = namesFile(request) ? [FILE_IS_MISSING] : null;
  return { exchanges: [{ request, response, sentAt: null, messages: [], ...(missing && { missing }) }], end };
}

/** A body that is as long as its Content-Length says was sent as it stands. */
function namesFile({ body, headers }: HttpRequest): boolean {
  if (typeof body !== 'string' || !BODY_FROM_FILE.test(body)) return false;
  return Number(headerValue(headers, 'content-length')) !== new TextEncoder().encode(body).length;
}

/** `curl -v` marks what it sent with `>`, what it got with `<`, and its own remarks with `*`. */
export function withoutCurlTrace(text: string): string {
  if (!/^> [A-Z]+ \S+ HTTP\//m.test(text)) return text;
  return text.replace(/^(?:[<>](?: |$)|(?:\* |[{}] \[\d+ bytes data\]).*\r?\n)/gm, '');
}

/**
 * Joins the lines of messages that are folded with backslashes, as RFCs print them, and takes their indent away.
 * A body can end a line with a backslash of its own, so it is joined only after a sign that the message is folded.
 */
export function unfolded(text: string): string {
  if (!/\\\r?\n/.test(text)) return text;
  const isAnnounced = text.includes('line wrapping per RFC 8792');
  return text.replace(PRINTED_MESSAGE, (message, indent: string, head: string) => {
    const isFolded = isAnnounced || head.search(FOLD) >= 0 || /^\s*content-type: *application\/x-www-form/im.test(head);
    return isFolded ? message.replace(FOLD, '').replaceAll(`\n${indent}`, '\n') : message;
  });
}

function readHead(text: string, start: number): Head {
  const lines = /([^\n]*)\n?/y;
  lines.lastIndex = start;
  const startLine = (lines.exec(text)?.[1] ?? '').trim().split(' ');
  const headers: [string, string][] = [];
  let end = lines.lastIndex;
  let previous = '';
  while (end < text.length) {
    const written = lines.exec(text)?.[1] ?? '';
    const line = written.trim();
    const [, name, value = ''] = /^(:?[\w!#$%&'*+.^`|~-]+):(.*)$/s.exec(line) ?? [];
    const last = headers.at(-1);
    if (name) headers.push([name, value.trim()]);
    else if (last && isWrapped(last[1], previous, line)) last[1] += line;
    else if (last && line && /^[ \t]/.test(written)) last[1] += ` ${line}`;
    else if (line) break;
    end = lines.lastIndex;
    previous = line;
    if (!line) break;
  }
  return { startLine, headers, end };
}

/** A long value that a terminal or a mail program broke in mid-word. */
function isWrapped(value: string, previous: string, line: string): boolean {
  const goesOn = /^[\w.=+/%-]+(?:$|[,;])/.test(line) && line.length <= previous.length + 8;
  if (!goesOn || previous.length < MIN_WRAP_WIDTH || !/[\w.=+/%-]{4}$/.test(previous.slice(-4))) return false;
  if (line.length >= MIN_WRAP_WIDTH) return true;
  // A short line after a token is its end or the next word of a message, and only the token can tell.
  const token = findInText(`${value}\n${line}`).at(-1);
  return token ? token.end !== value.length : previous.length >= 60;
}

/** The wire does not show the scheme. It is taken to be HTTPS unless the host or the page says otherwise. */
function absoluteUrl(target: string, headers: Header[]): string {
  if (!target.startsWith('/')) return target;
  const host = headerValue(headers, 'host') ?? headerValue(headers, ':authority');
  if (!host) return target;
  const page = parseUrl(headerValue(headers, 'origin') ?? headerValue(headers, 'referer') ?? '');
  const isPlain = host.endsWith(':80') || (isLoopback(host.replace(/:\d+$/, '')) && !host.endsWith(':443'));
  const scheme = page?.host === host ? page.protocol : isPlain ? 'http:' : 'https:';
  return `${scheme}//${host}${target}`;
}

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
function readBody(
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
