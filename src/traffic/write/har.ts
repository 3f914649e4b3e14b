import type * as Har from 'har-format';
import { version } from '../../../package.json' with { type: 'json' };
import { toByteString } from '../bytes.ts';
import type { Body, Exchange, Header, HttpRequest, HttpResponse, SocketMessage } from '../exchange.ts';
import { headerValue } from '../headers.ts';
import { parseUrl } from '../hosts.ts';
import { bytesOf } from './wire.ts';

const UNANSWERED: HttpResponse = { status: 0, headers: [], body: null };
const TEXT_FRAME = 1;
const BINARY_FRAME = 2;

const pairs = (headers: Iterable<Header>): Har.Header[] => Array.from(headers, ([name, value]) => ({ name, value }));
const textOf = (body: Body): string => (typeof body === 'string' ? body : btoa(toByteString(body)));
const sizeOf = (body: Body | null): number => bytesOf(body ?? '').length;

/** Cookies stand in the headers only: a second copy would be one more place for a secret. */
const sharedFields = (headers: Header[]) => ({
  httpVersion: '',
  cookies: [],
  headers: pairs(headers),
  headersSize: -1,
});

function requestOf({ method, url, headers, body }: HttpRequest): Har.Request {
  const queryString = pairs(parseUrl(url)?.searchParams ?? []);
  const request = { method, url, ...sharedFields(headers), queryString, bodySize: sizeOf(body) };
  if (body === null) return request;
  // HAR 1.2 has no way to mark a binary request body, and names that it does not define start with an underscore.
  const encoding = typeof body === 'string' ? {} : { _encoding: 'base64' };
  const mimeType = headerValue(headers, 'content-type') ?? '';
  return { ...request, postData: { mimeType, text: textOf(body), ...encoding } };
}

function responseOf({ status, headers, body }: HttpResponse): Har.Response {
  const mimeType = headerValue(headers, 'content-type')?.split(';')[0] ?? 'x-unknown';
  const content: Har.Content = { size: sizeOf(body), mimeType };
  if (body !== null) content.text = textOf(body);
  if (body instanceof Uint8Array) content.encoding = 'base64';
  const redirectURL = headerValue(headers, 'location') ?? '';
  return { status, statusText: '', ...sharedFields(headers), content, redirectURL, bodySize: -1 };
}

function messageOf({ direction, at, data }: SocketMessage, sentAt: number) {
  return {
    type: direction === 'sent' ? ('send' as const) : ('receive' as const),
    time: (at ?? sentAt) / 1000,
    opcode: typeof data === 'string' ? TEXT_FRAME : BINARY_FRAME,
    data: textOf(data),
  };
}

function entryOf(exchange: Exchange, now: number): Har.Entry {
  const { request, response, sentAt, messages, delay = 0, duration = delay, cached } = exchange;
  const at = sentAt ?? now;
  return {
    startedDateTime: new Date(at).toISOString(),
    time: duration,
    request: requestOf(request),
    response: responseOf(response ?? UNANSWERED),
    cache: {},
    timings: { blocked: delay, send: 0, wait: Math.max(0, duration - delay), receive: 0 },
    ...(cached && { _fromCache: 'disk' as const }),
    ...(/^wss?:/i.test(request.url) && { _resourceType: 'websocket' }),
    ...(messages.length > 0 && { _webSocketMessages: messages.map((message) => messageOf(message, at)) }),
  };
}

/** HAR 1.2, with Chrome's field for WebSocket messages. */
export function writeHar(exchanges: readonly Exchange[]): string {
  const now = Date.now();
  const entries = exchanges.map((exchange) => entryOf(exchange, now));
  const har: Har.Har = { log: { version: '1.2', creator: { name: 'Countersign', version }, entries } };
  return `${JSON.stringify(har, null, 2)}\n`;
}
