// The changes that replay makes to a request. Whatever they do not name stays byte for byte.
import { schemes } from '../schemes/schemes.ts';
import { decode } from '../tokens/formats.ts';
import type { Header, HttpRequest } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { findInText } from '../traffic/find/text.ts';
import { isNamed } from '../traffic/headers.ts';
import { isSecretName } from '../traffic/redact/names.ts';
import { isReplayed } from './carried.ts';

const holdsToken = (text: string): boolean => findInText(text).some(({ raw }) => isReplayed(decode(raw)));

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

function erase(request: HttpRequest, tokens: readonly string[]): HttpRequest {
  return replaceTokensInRequest(request, new Map(tokens.map((token) => [token, ''])));
}

export function withoutProofs(request: HttpRequest, proofs: readonly string[]): HttpRequest {
  return erase(
    schemes.reduce((rest, scheme) => scheme.withoutProof(rest), request),
    proofs,
  );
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
