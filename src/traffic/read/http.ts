import type { Header, HttpResponse } from '../exchange.ts';
import { findInText } from '../find/text.ts';
import { headerValue } from '../headers.ts';
import { isLoopback, parseUrl } from '../hosts.ts';
import type { Passage } from './capture.ts';
import { REQUEST_LINE, readBody, STATUS_LINE } from './http-body.ts';

export const HTTP_START = new RegExp(`(?=[A-Z]{3})(?<=^[ \\t]{0,16})${REQUEST_LINE}`);

const MIN_WRAP_WIDTH = 32;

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
  return { exchanges: [{ request, response, sentAt: null, messages: [] }], end };
}

/** `curl -v` marks what it sent with `>`, what it got with `<`, and its own remarks with `*`. */
export function withoutCurlTrace(text: string): string {
  if (!/^> [A-Z]+ \S+ HTTP\//m.test(text)) return text;
  return text.replace(/^(?:[<>](?: |$)|(?:\* |[{}] \[\d+ bytes data\]).*\r?\n)/gm, '');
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
