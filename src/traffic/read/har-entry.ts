import { bodyOf, fromBase64, fromByteString } from '../bytes.ts';
import type { Body, Exchange, Header, HttpRequest, HttpResponse, Missing, SocketMessage } from '../exchange.ts';
import { addMissingHeader, headerValue } from '../headers.ts';
import { encodeMultipart } from './form.ts';
import { type Fields, fieldsOf, listOf, textOf } from './json.ts';

const BINARY_FRAME = 2;
const MAX_SECONDS = 1e11;
const MAX_PHASE_MS = 2 ** 32;

const BODY_IS_MISSING: Missing = {
  part: 'body',
  cause:
    'The capture lacks the body, or an uploaded file in it. Give the request as raw HTTP, or type the body in the panel.',
};

const phase = (ms: unknown): number => (typeof ms === 'number' && ms > 0 && ms < MAX_PHASE_MS ? ms : 0);

/** One HAR entry, from a file or from `devtools.network`. A field that is missing or of the wrong type reads as empty. */
export function exchangeFromHarEntry(entry: unknown): Exchange {
  const { request, response, time, timings, _fromCache, _webSocketMessages, _eventSourceMessages } = fieldsOf(entry);
  const { blocked, dns, connect } = fieldsOf(timings);
  // -1 stands for a phase that does not apply, and `ssl` is a part of `connect`.
  const delay = Math.floor(phase(blocked) + phase(dns) + phase(connect));
  const exchange: Exchange = {
    request: requestOf(fieldsOf(request)),
    response: responseOf(fieldsOf(response)),
    sentAt: sentAtOf(entry),
    messages: [...listOf(_webSocketMessages), ...listOf(_eventSourceMessages)].map(messageOf),
  };
  if (lacksBody(exchange.request, fieldsOf(fieldsOf(request).postData))) exchange.missing = [BODY_IS_MISSING];
  if (delay > 0) exchange.delay = delay;
  if (phase(time) > 0) exchange.duration = phase(time);
  if (_fromCache || fieldsOf(response)._fetchedViaServiceWorker) exchange.cached = true;
  return exchange;
}

export function sentAtOf(entry: unknown): number | null {
  const sentAt = Date.parse(textOf(fieldsOf(entry).startedDateTime));
  return Number.isNaN(sentAt) ? null : sentAt;
}

/** Browsers leave an uploaded file out of a HAR: its field has a name and no value, or the whole body is absent. */
function lacksBody({ body, headers }: HttpRequest, { text, params }: Fields): boolean {
  if (body === null) return Number(headerValue(headers, 'content-length')) > 0;
  const isLeftOut = ({ fileName, value }: Fields): boolean => Boolean(fileName) && value === undefined;
  return !text && listOf(params).some(isLeftOut);
}

function requestOf(request: Fields): HttpRequest {
  const headers = pairsOf(request.headers);
  const cookies = pairsOf(request.cookies).map((pair) => pair.join('='));
  addMissingHeader(headers, 'Cookie', cookies.join('; '));

  const postData = fieldsOf(request.postData);
  const mimeType = headerValue(headers, 'content-type') ?? textOf(postData.mimeType);
  const body = contentOf(postData) ?? formOf(listOf(postData.params), mimeType);
  if (body !== null) addMissingHeader(headers, 'Content-Type', mimeType);

  return { method: textOf(request.method) || 'GET', url: urlOf(request), headers, body };
}

/** API clients list the query beside a URL that lacks it. */
function urlOf({ url, queryString }: Fields): string {
  const written = textOf(url);
  const query = /[?#]/.test(written) ? [] : (pairsOf(queryString) as [string, string][]);
  return query.length > 0 ? `${written}?${new URLSearchParams(query)}` : written;
}

function responseOf(response: Fields): HttpResponse | null {
  // Firefox and Safari put all Set-Cookie lines in one value.
  const headers: Header[] = [];
  for (const header of pairsOf(response.headers)) {
    if (!header[1].includes('\n')) headers.push(header);
    else for (const line of header[1].split('\n')) headers.push([header[0], line]);
  }
  if (headerValue(headers, 'set-cookie') === undefined) {
    for (const cookie of pairsOf(response.cookies)) headers.push(['Set-Cookie', cookie.join('=')]);
  }
  addMissingHeader(headers, 'Location', textOf(response.redirectURL));
  const status = Number(textOf(response.status)) || 0;
  const body = contentOf(fieldsOf(response.content));
  // Browsers write status 0 for a request that was never answered.
  return status > 0 || headers.length > 0 || body !== null ? { status, headers, body } : null;
}

function messageOf({ type, time, opcode, data }: Fields): SocketMessage {
  return {
    direction: type === 'send' ? 'sent' : 'received',
    at: typeof time === 'number' && time > 0 && time < MAX_SECONDS ? Math.round(time * 1000) : null,
    data: opcode === BINARY_FRAME ? decodeBody(textOf(data)) : textOf(data),
  };
}

function pairsOf(list: unknown): Header[] {
  const pairs: Header[] = [];
  for (const item of Array.isArray(list) ? list : []) {
    const { name, value } = fieldsOf(item);
    if (textOf(name) !== '') pairs.push([textOf(name), textOf(value)]);
  }
  return pairs;
}

function contentOf({ text, encoding, _encoding }: Fields): Body | null {
  if (typeof text !== 'string' || text === '') return null;
  return textOf(encoding ?? _encoding).toLowerCase() === 'base64' ? decodeBody(text) : text;
}

function decodeBody(base64: string): Body {
  const bytes = fromBase64(base64);
  return bytes === null ? base64 : bodyOf(fromByteString(bytes));
}

function formOf(params: Fields[], mimeType: string): string | null {
  if (params.length === 0) return null;
  const fields = params.map(({ name, value, fileName, contentType }) => ({
    name: textOf(name),
    value: textOf(value),
    fileName: textOf(fileName),
    contentType: textOf(contentType),
  }));
  const boundary = /boundary="?([^";]+)/i.exec(mimeType)?.[1];
  if (boundary) return encodeMultipart(fields, boundary);
  return new URLSearchParams(fields.map(({ name, value }) => [name, value])).toString();
}
