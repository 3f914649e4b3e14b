// Where a confirmation goes in a request. The content script bundles this file, so it holds no crypto and no parser.
import { PREFIX_PATTERN } from '../../tokens/eat/prefix-pattern.ts';

export const CONFIRMATION_PARAMETER = 'authorization=';

const CONFIRMATION_PREFIX = new RegExp(`^(?=acc)${PREFIX_PATTERN}`);
/** An EAT, bare or in its base64 wrapper. */
export const EAT_SHAPE = new RegExp(`${PREFIX_PATTERN}[A-Za-z0-9]{80}|eyJ(xaWQ|0b2s)`);

/** Up to the query, the query, and the fragment. */
const URL_PARTS = /^([^?#]*)(?:\?([^#]*))?(.*)$/s;

/** The two parts of a request that a confirmation can change. */
export interface Carrier {
  url: string;
  authorization: string | null;
}

export interface AuthorizationItem {
  scheme: string;
  token: string;
}

/** `split` leaves compiled code even when there is nothing to split, and a gate pays that on every request. */
export function partsOf(text: string, separator: string): string[] {
  return text.includes(separator) ? text.split(separator) : [text];
}

/** Reads `Bearer A,B`, `Bearer A, confirmation C` or a bare token. A value of another scheme has no items. */
export function authorizationItems(value: string): AuthorizationItem[] {
  const items: AuthorizationItem[] = [];
  for (const part of partsOf(value, ',')) {
    const item = part.trim();
    const gap = item.indexOf(' ');
    const scheme = gap < 0 ? '' : item.slice(0, gap).toLowerCase();
    if (scheme && scheme !== 'bearer' && scheme !== 'confirmation') break;
    const token = item.slice(gap + 1).trimStart();
    if (token && !(token.length <= 12 && /^(bearer|confirmation)$/i.test(token))) items.push({ scheme, token });
  }
  return items;
}

export function isConfirmation({ scheme, token }: AuthorizationItem): boolean {
  return scheme === 'confirmation' || CONFIRMATION_PREFIX.test(token);
}

/** Undoes URL escapes. A plus is a space only after a scheme, because base64 tokens hold plus signs. */
export function queryValue(escaped: string): string {
  const value = escaped.includes('+') ? escaped.replace(/\b(bearer|confirmation)\+/gi, '$1 ') : escaped;
  try {
    return value.includes('%') ? decodeURIComponent(value) : value;
  } catch {
    return value;
  }
}

/** The ways a token can be written in a URL. Only the legacy base64 forms have two. */
export function urlSpellings(token: string): string[] {
  const escaped = encodeURIComponent(token);
  return escaped === token ? [token] : [token, escaped];
}

/** Ends a token where the network rules' `^` does, so that both layers agree on what a URL holds. */
export function urlHolds(url: string, token: string): boolean {
  const [address = ''] = url.split('#', 1);
  return urlSpellings(token).some((spelling) => {
    let start = address.indexOf(spelling);
    while (start >= 0 && /[\w.%-]/.test(address.charAt(start + spelling.length))) {
      start = address.indexOf(spelling, start + 1);
    }
    return start >= 0;
  });
}

/** The token is where an app-lock server reads it: in the `authorization` parameter, or after `/t/`. */
function urlPresents(url: string, token: string): boolean {
  const [, path = '', query = ''] = URL_PARTS.exec(url) ?? [];
  const parameters = query.split('&').filter((parameter) => parameter.startsWith(CONFIRMATION_PARAMETER));
  return (
    urlSpellings(token).some((spelling) => path.includes(`/t/${spelling}`)) ||
    parameters.some((parameter) => urlHolds(parameter, token))
  );
}

/**
 * Where a request carries one of the tokens. The URL wins over the header. But a token elsewhere in the URL, as in
 * `?log=TOKEN`, may be mere data, so it counts only when the request has no credentials of its own to lose.
 */
export function locateToken({ url, authorization }: Carrier, tokens: readonly string[]): 'url' | 'header' | null {
  const inUrl = tokens.filter((token) => urlHolds(url, token));
  const hasOwn = !!authorization && !/^confirmation [^,]*$/i.test(authorization);
  if (inUrl.some((token) => !hasOwn || urlPresents(url, token))) return 'url';
  return authorizationItems(authorization ?? '').some(({ token }) => tokens.includes(token)) ? 'header' : null;
}

/** Swaps the confirmations in a query for the given one, or for none. All else stays byte for byte. */
export function withQueryConfirmation(url: string, confirmation: string | null): string {
  const [, path = '', query = '', fragment = ''] = URL_PARTS.exec(url) ?? [];
  const parameters = query ? query.split('&') : [];
  const kept = parameters.filter((parameter) => {
    if (!parameter.startsWith(CONFIRMATION_PARAMETER)) return true;
    const items = authorizationItems(queryValue(parameter.slice(CONFIRMATION_PARAMETER.length)));
    return items.length === 0 || !items.every(isConfirmation);
  });
  if (confirmation) kept.push(CONFIRMATION_PARAMETER + confirmation);
  else if (kept.length === parameters.length) return url;
  return path + (kept.length > 0 ? `?${kept.join('&')}` : '') + fragment;
}

/** A browser sends one Authorization line, and no URL may hold both tokens: that decides the place. */
export function placeConfirmation(
  { url, authorization }: Carrier,
  tokenIn: 'url' | 'header',
  confirmation: string,
  joined: boolean,
): Carrier {
  if (tokenIn === 'url')
    return { url: withQueryConfirmation(url, null), authorization: `confirmation ${confirmation}` };
  const bearer = (authorization ?? '').replace(/^\s*confirmation [^,]*,\s*|,\s*confirmation [^,]*/gi, '');
  return joined || authorizationItems(bearer).some(({ token }) => urlHolds(url, token))
    ? { url: withQueryConfirmation(url, null), authorization: `${bearer}, confirmation ${confirmation}` }
    : { url: withQueryConfirmation(url, confirmation), authorization: bearer };
}
