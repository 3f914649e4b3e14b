import type { Body, Header, HttpRequest } from '../exchange.ts';
import { parseUrl } from '../hosts.ts';

/** RFC 9110 §5.6.2. It rules out HTTP/2's pseudo-headers, and names that a tool would read as an option or a file. */
const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
/** How the body was framed when it was captured. Whoever sends it frames it anew. */
const FRAMING = /^(?:transfer-encoding|expect)$/i;
/** What a tool that sends a request works out for itself. */
const OWN_TO_TOOLS = /^(?:content-length|connection|keep-alive|proxy-connection|te|accept-encoding)$/i;

/** A request that cannot be sent or written as it stands. The message says what to do. */
export class UnwritableError extends Error {}

export function bytesOf(body: Body): Uint8Array {
  return typeof body === 'string' ? new TextEncoder().encode(body) : body;
}

/** The path and query as captured. `URL` would resolve dot segments and escape more than HTTP needs. */
export function requestTarget(url: string): string {
  const target = /^[^/]*\/\/[^/?#\\]*([^#]*)/.exec(url.trim())?.[1] ?? '';
  return target.replace(/^(?!\/)\\?/, '/').replace(/[^!-~]+/g, (text) => encodeURIComponent(text.toWellFormed()));
}

/** The request as HTTP/1.1 can carry it. All that is legal there stays as it is, in order. */
export function onTheWire({ method, url, headers, body }: HttpRequest): HttpRequest {
  const address = parseUrl(url);
  if (!address || !/^\s*(?:http|ws)s?:\/\/[^/\\]/i.test(url)) {
    throw new UnwritableError('The URL must be complete, and start with http:// or https://.');
  }
  if (!HTTP_TOKEN.test(method)) throw new UnwritableError('The method must be one word, such as GET or POST.');

  const legal = headers
    .filter(([name]) => HTTP_TOKEN.test(name) && !FRAMING.test(name))
    // A line break would start a header of its own.
    .map(([name, value]): Header => [name, value.replace(/[^\t -~\u0080-\uffff]+/g, ' ')]);
  const user = address.username || address.password ? `${address.username}:${address.password}@` : '';
  return {
    method,
    url: `${address.protocol}//${user}${address.host}${requestTarget(url)}`,
    // RFC 9113 §8.2.3: HTTP/2 may split Cookie into several lines, and HTTP/1.1 may not.
    headers: headers.some(([name]) => name.startsWith(':')) ? joinRepeats(legal, /^cookie$/) : legal,
    body,
  };
}

/** The request for cURL, PowerShell or fetch, without the headers that they derive. */
export function forTools(request: HttpRequest): HttpRequest {
  const wire = onTheWire(request);
  const { host } = new URL(wire.url);
  const isDerived = ([name, value]: Header): boolean =>
    OWN_TO_TOOLS.test(name) || (name.toLowerCase() === 'host' && value === host);
  return { ...wire, headers: wire.headers.filter((header) => !isDerived(header)) };
}

/** One line for each name, for what cannot send a header twice. */
export function joinRepeats(headers: readonly Header[], names = /^/): Header[] {
  const lines = new Map<string | number, Header>();
  headers.forEach(([name, value], index) => {
    const key = names.test(name.toLowerCase()) ? name.toLowerCase() : index;
    const first = lines.get(key);
    lines.set(key, first ? [first[0], `${first[1]}${key === 'cookie' ? ';' : ','} ${value}`] : [name, value]);
  });
  return [...lines.values()];
}
