import { detached } from '../bounded-map.ts';
import { bodyAsText } from '../bytes.ts';
import type { Body, Exchange, Header, HttpRequest } from '../exchange.ts';
import { isNamed } from '../headers.ts';
import { joined } from '../lists.ts';
import type { Found, Place, Sighting } from './found.ts';
import { findInText, findOnce, locateInText } from './text.ts';

type Side = Sighting['side'];

/** Keeps a value from running on into the next. */
export const COOKIE_SEPARATOR = ';\n';

export const isCookieHeader = (header: Header): boolean => isNamed(header, 'cookie') || isNamed(header, 'set-cookie');

/** Every token in an exchange, once for each place where it stands: the request's first. */
export function findInExchange({ request, response, messages }: Exchange): Sighting[] {
  const all = findInRequest(request);
  if (response) {
    addHeaders(all, response.headers, 'response', request.url);
    addBody(all, response.body, 'response', 'body', request.url);
  }
  for (const { direction, data, at } of messages) {
    const inMessage: Sighting[] = [];
    addBody(inMessage, data, direction === 'sent' ? 'request' : 'response', 'message');
    for (const sighting of inMessage) all.push(at === null ? sighting : { ...sighting, at });
  }
  return all;
}

export function findInRequest({ url, headers, body }: HttpRequest): Sighting[] {
  const all: Sighting[] = [];
  addUrl(all, url);
  // HTTP/2's :path only repeats the URL.
  const own = headers.filter((header) => header[0] !== ':path' || !url.includes(header[1]));
  addHeaders(all, own, 'request', url);
  addBody(all, body, 'request', 'body');
  return all;
}

// These add to one list. Most places hold no token, and joining a list from each would cost more than searching them.

function add<Token extends Pick<Found, 'raw' | 'name' | 'prefixes'>>(
  all: Sighting[],
  found: Token[],
  side: Side,
  place: Place,
  nameOf?: (token: Token) => string,
): void {
  // A playlist repeats one token on every line, and once is enough.
  const seen = found.length > 1 ? new Set<string>() : null;
  for (const token of found) {
    const { raw, prefixes } = token;
    const name = detached(nameOf ? nameOf(token) : token.name);
    if (seen?.has(`${name}\n${raw}`)) continue;
    seen?.add(`${name}\n${raw}`);
    all.push({ raw, prefixes, side, place, name });
  }
}

function addUrl(all: Sighting[], url: string): void {
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)([^#]*)(.*)$/s.exec(url) ?? [];
  for (const [index, token] of locateInText(url, { sentTo: url }).entries()) {
    add(all, [token], 'request', query === '' || (index === 0 && path.includes(token.raw)) ? 'path' : 'query');
  }
  const inQuery: Found[] = [];
  for (const parameter of query.slice(1).split('&')) {
    for (const found of findInText(parameter)) {
      const name = /^([^=]{0,128})=/.exec(parameter)?.[1] ?? '';
      inQuery.push({ ...found, name: found.start > name.length ? name : '' });
    }
  }
  add(all, findInText(path), 'request', 'path');
  add(all, inQuery, 'request', 'query');
  add(all, findInText(fragment), 'request', 'fragment');
}

/** `url` is that of the request. */
function addHeaders(all: Sighting[], headers: Header[], side: Side, url: string): void {
  const around = side === 'request' ? { sentTo: url } : { base: url };
  const cookieLines: string[] = [];
  for (const header of headers) {
    const value = header[1];
    if (isCookieHeader(header)) cookieLines.push(value);
    // A server's nonce is opaque (RFC 9449, section 8), whatever it looks like.
    else if (!isNamed(header, 'dpop-nonce')) {
      const located = locateInText(value, value === url ? {} : around);
      add(all, joined([findInText(value), located]), side, 'header', () => header[0]);
    }
  }
  if (cookieLines.length === 0) return;
  // The parts of a split cookie can stand in several headers.
  const cookies = cookieLines.join(COOKIE_SEPARATOR);
  const nameOf = ({ start, carrier, name }: Found): string =>
    /(?:^|;)\s*([^\s=;]+)=[^;]*$/.exec(cookies.slice(0, carrier?.[0]?.start ?? start).slice(-512))?.[1] ?? name;
  add(all, findInText(cookies), side, 'cookie', nameOf);
  add(all, locateInText(cookies, around), side, 'cookie');
}

function addBody(all: Sighting[], body: Body | null, side: Side, place: Place, url?: string): void {
  if (body === null) return;
  const { text } = bodyAsText(body);
  const base = text.startsWith('#EXTM3U') ? url : undefined;
  add(all, joined([findOnce(text), locateInText(text, { base })]), side, place);
}
