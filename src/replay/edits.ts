// The changes that replay makes to a request. Whatever they do not name stays byte for byte.
import {
  authorizationItems,
  isConfirmation,
  locateToken,
  placeConfirmation,
  withQueryConfirmation,
} from '../lock/placement.ts';
import type { Header, HttpRequest } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { findInText } from '../traffic/find/text.ts';
import { headerValue } from '../traffic/headers.ts';
import { isSecretName } from '../traffic/redact/names.ts';

const isNamed = ([name]: Header, wanted: string): boolean => name.toLowerCase() === wanted;
const holdsToken = (text: string): boolean => findInText(text).length > 0;

/** `origin` has been checked to be one. */
export function retarget(request: HttpRequest, origin: string): HttpRequest {
  const { host } = new URL(origin);
  const namesHost = (header: Header): boolean => isNamed(header, 'host') || isNamed(header, ':authority');
  return {
    ...request,
    url: request.url.replace(/^[^/]*\/\/[^/?#\\]*/, () => origin),
    headers: request.headers.map((header) => (namesHost(header) ? [header[0], host] : header)),
  };
}

/** Sets the first header of this name where it stands, or adds one. */
export function withHeader(request: HttpRequest, name: string, value: string): HttpRequest {
  const at = request.headers.findIndex((header) => isNamed(header, name.toLowerCase()));
  const header: Header = [request.headers[at]?.[0] ?? name, value];
  return { ...request, headers: at < 0 ? [...request.headers, header] : request.headers.with(at, header) };
}

/** For a request that was captured without one. It goes where the lock would have put it. */
export function withConfirmation(request: HttpRequest, accessToken: string, confirmation: string): HttpRequest {
  const carrier = { url: request.url, authorization: headerValue(request.headers, 'authorization') ?? null };
  const tokenIn = locateToken(carrier, [accessToken]) ?? 'url';
  const { url, authorization } = placeConfirmation(carrier, tokenIn, confirmation, false);
  return withHeader({ ...request, url }, 'Authorization', authorization ?? '');
}

function erase(request: HttpRequest, tokens: readonly string[]): HttpRequest {
  return replaceTokensInRequest(request, new Map(tokens.map((token) => [token, ''])));
}

/** Without its confirmations or its DPoP proof. */
export function withoutProof(request: HttpRequest, confirmations: readonly string[]): HttpRequest {
  const headers = request.headers.flatMap((header): Header[] => {
    if (isNamed(header, 'dpop')) return [];
    if (!isNamed(header, 'authorization')) return [header];
    const kept = header[1].split(',').filter((item) => !authorizationItems(item).some(isConfirmation));
    return kept.length > 0 ? [[header[0], kept.join(',').trim()]] : [];
  });
  return erase({ ...request, url: withQueryConfirmation(request.url, null), headers }, confirmations);
}

export function withoutCredentials(request: HttpRequest, tokens: readonly string[]): HttpRequest {
  const [, origin = '', path = '', query = ''] = /^([^/]*\/\/[^/?#]*)([^?#]*)\??([^#]*)/.exec(request.url) ?? [];
  const segments = path.split('/').filter((segment, at, all) => {
    return !holdsToken(segment) && !(segment === 't' && holdsToken(all[at + 1] ?? ''));
  });
  const parameters = query.split('&').filter((parameter) => parameter && !holdsToken(parameter));
  const url =
    origin.replace(/\/\/.*@/, '//') + segments.join('/') + (parameters.length > 0 ? `?${parameters.join('&')}` : '');
  const headers = request.headers.filter(
    (header) => isNamed(header, 'referer') || !(isSecretName(header[0]) || holdsToken(header[1])),
  );
  return erase({ ...request, url, headers }, tokens);
}
