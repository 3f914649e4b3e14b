import { detached } from '../bounded-map.ts';
import { bodyAsText } from '../bytes.ts';
import type { Body, Exchange, Header, HttpRequest } from '../exchange.ts';
import type { Found, Place, Sighting } from './found.ts';
import { findInText, locateInText } from './text.ts';

type Side = Sighting['side'];

/** Keeps a value from running on into the next. */
export const COOKIE_SEPARATOR = ';\n';

export function isCookieHeader([name]: Header): boolean {
  return /^(?:set-)?cookie$/i.test(name);
}

/** Every token in an exchange, once for each place where it stands: the request's first. */
export function findInExchange({ request, response, messages }: Exchange): Sighting[] {
  const sightings = [
    findInRequest(request),
    findInHeaders(response?.headers ?? [], 'response', request.url),
    findInBody(response?.body ?? null, 'response', 'body', request.url),
    ...messages.map(({ direction, data, at }) =>
      findInBody(data, direction === 'sent' ? 'request' : 'response', 'message').map((sighting) =>
        at === null ? sighting : { ...sighting, at },
      ),
    ),
  ];
  return sightings.flat();
}

export function findInRequest({ url, headers, body }: HttpRequest): Sighting[] {
  // HTTP/2's :path only repeats the URL.
  const own = headers.filter(([name, value]) => name !== ':path' || !url.includes(value));
  return [...findInUrl(url), ...findInHeaders(own, 'request', url), ...findInBody(body, 'request', 'body')];
}

function sightingsOf<Token extends Pick<Found, 'raw' | 'name' | 'prefixes'>>(
  found: Token[],
  side: Side,
  place: Place,
  nameOf = (token: Token) => token.name,
): Sighting[] {
  // A playlist repeats one token on every line, and once is enough.
  const distinct = new Map<string, Sighting>();
  for (const token of found) {
    const name = detached(nameOf(token));
    const key = `${name}\n${token.raw}`;
    if (!distinct.has(key)) distinct.set(key, { raw: token.raw, prefixes: token.prefixes, side, place, name });
  }
  return [...distinct.values()];
}

function findInUrl(url: string): Sighting[] {
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)([^#]*)(.*)$/s.exec(url) ?? [];
  const inQuery = query
    .slice(1)
    .split('&')
    .flatMap((parameter) => {
      const name = /^([^=]{0,128})=/.exec(parameter)?.[1] ?? '';
      return findInText(parameter).map((found) => ({ ...found, name: found.start > name.length ? name : '' }));
    });
  const located = locateInText(url, { sentTo: url });
  return [
    ...located.flatMap((token, index) =>
      sightingsOf([token], 'request', query === '' || (index === 0 && path.includes(token.raw)) ? 'path' : 'query'),
    ),
    ...sightingsOf(findInText(path), 'request', 'path'),
    ...sightingsOf(inQuery, 'request', 'query'),
    ...sightingsOf(findInText(fragment), 'request', 'fragment'),
  ];
}

/** `url` is that of the request. */
function findInHeaders(headers: Header[], side: Side, url: string): Sighting[] {
  const around = side === 'request' ? { sentTo: url } : { base: url };
  // A server's nonce is opaque (RFC 9449, section 8), whatever it looks like.
  const plain = headers.flatMap((header) =>
    isCookieHeader(header) || /^dpop-nonce$/i.test(header[0])
      ? []
      : sightingsOf(
          [...findInText(header[1]), ...locateInText(header[1], header[1] === url ? {} : around)],
          side,
          'header',
          () => header[0],
        ),
  );
  // The parts of a split cookie can stand in several headers.
  const cookies = headers
    .filter(isCookieHeader)
    .map(([, value]) => value)
    .join(COOKIE_SEPARATOR);
  const nameOf = ({ start, carrier, name }: Found): string =>
    /(?:^|;)\s*([^\s=;]+)=[^;]*$/.exec(cookies.slice(0, carrier?.[0]?.start ?? start).slice(-512))?.[1] ?? name;
  return [
    ...plain,
    ...sightingsOf(findInText(cookies), side, 'cookie', nameOf),
    ...sightingsOf(locateInText(cookies, around), side, 'cookie'),
  ];
}

function findInBody(body: Body | null, side: Side, place: Place, url?: string): Sighting[] {
  if (body === null) return [];
  const { text } = bodyAsText(body);
  const base = text.startsWith('#EXTM3U') ? url : undefined;
  return sightingsOf([...findInText(text), ...locateInText(text, { base })], side, place);
}
