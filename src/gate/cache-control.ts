// Marks answers to locked tokens as private (RFC 9111 §5.2.2.7). A shared cache in front of the gate would otherwise
// serve them to anyone who has the URL.

/** Headers that a CDN or nginx obeys in place of `Cache-Control`: RFC 9213's, and the vendors' own. */
const FOR_SHARED_CACHES = /^(?:.+-cache-control|surrogate-control|edge-control|x-accel-expires)$/i;
/** One directive, which may hold a comma inside quotes, as in `no-cache="a, b"`. */
const DIRECTIVE = /(?:[^,"]|"[^"]*")+/g;
/** The directives that `private` replaces. `private="Set-Cookie"` is one, as it lets a shared cache keep all the rest. */
const REPLACED = /^(?:public|private|s-maxage)\s*(?:=|$)/i;

const isCacheControl = (name: string): boolean => name.length === 13 && name.toLowerCase() === 'cache-control';

/** `private`, then every directive of `value` that does not speak against it. */
function privately(value: unknown): string {
  if (!value) return 'private';
  const directives = (String(value).match(DIRECTIVE) ?? []).map((directive) => directive.trim());
  return ['private', ...directives.filter((directive) => directive && !REPLACED.test(directive))].join(', ');
}

/** The changes that keep an answer with these headers out of shared caches. Undefined removes a header. */
export function privateChanges(headers: Headers): [name: string, value: string | undefined][] {
  const removed = [...headers.keys()].filter((name) => FOR_SHARED_CACHES.test(name));
  return [
    ['Cache-Control', privately(headers.get('cache-control'))],
    ...removed.map((name): [string, undefined] => [name, undefined]),
  ];
}

/** A copy, because the headers of a fetched answer cannot be changed, and a handler may use its answer's again. */
export function privateResponse(response: Response): Response {
  // A network error and a switch of protocols cannot be copied, and no cache keeps them.
  if (response.status < 200) return response;
  const copy = new Response(response.body, response);
  for (const [name, value] of privateChanges(copy.headers)) {
    if (value) copy.headers.set(name, value);
    else copy.headers.delete(name);
  }
  return copy;
}

/** What `keepPrivate` uses of `http.ServerResponse`. */
export interface HeaderWriter {
  writeHead(status: number, ...rest: unknown[]): unknown;
  getHeader?(name: string): unknown;
  getHeaderNames?(): string[];
  setHeader?(name: string, value: string): unknown;
  removeHeader?(name: string): void;
}

type Pair = [name: string, value: unknown];

/** `writeHead` takes an object, a list of pairs, or a flat list of names and values. Each comes back in its own form. */
function withPrivate(headers: unknown, setEarlier: unknown): unknown {
  if (!headers) return { 'Cache-Control': privately(setEarlier) };
  const isList = Array.isArray(headers);
  const isFlat = isList && !Array.isArray(headers[0]);
  let pairs: Pair[] = isList ? headers : Object.entries(headers);
  if (isFlat) pairs = headers.flatMap((name, at): Pair[] => (at % 2 ? [] : [[name, headers[at + 1]]]));

  const given = pairs.filter(([name]) => isCacheControl(name)).map(([, value]) => value);
  const kept = pairs.filter(([name]) => !isCacheControl(name) && !FOR_SHARED_CACHES.test(name));
  kept.push(['Cache-Control', privately(given.length > 0 ? given : setEarlier)]);
  if (!isList) return Object.fromEntries(kept);
  return isFlat ? kept.flat() : kept;
}

/** Middleware that hooked `writeHead` before the gate did, as on-headers does, sets its headers after the gate's turn. */
function guardSetHeader(response: HeaderWriter): void {
  const { setHeader } = response;
  response.setHeader = (name, value) =>
    FOR_SHARED_CACHES.test(name)
      ? response
      : setHeader?.call(response, name, isCacheControl(name) ? privately(value) : value);
}

/** Node sends every head through `writeHead`, also when the handler only calls `setHeader` and `end`. */
export function keepPrivate(response: HeaderWriter): void {
  const { writeHead } = response;
  const isHooked = Object.hasOwn(response, 'writeHead');
  response.writeHead = (status, second, third) => {
    for (const name of response.getHeaderNames?.() ?? []) {
      if (FOR_SHARED_CACHES.test(name)) response.removeHeader?.(name);
    }
    if (isHooked) guardSetHeader(response);
    const hasReason = typeof second === 'string';
    const headers = withPrivate(hasReason ? third : (third ?? second), response.getHeader?.('cache-control'));
    return hasReason ? writeHead.call(response, status, second, headers) : writeHead.call(response, status, headers);
  };
}
