import { PREFIX_PATTERN } from '../../tokens/eat/prefix-pattern.ts';
import { authorizationItems, CONFIRMATION_PARAMETER, isConfirmation, partsOf, queryValue } from './placement.ts';

export interface Credentials {
  access: string[];
  confirmations: string[];
}

/** `/t/` is a common segment, so what follows it counts only with a real prefix, or as base64 of a JSON object. */
const TOKEN_SEGMENT = String.raw`/t/(${PREFIX_PATTERN}[A-Za-z0-9]{24}[^/?#]*|eyJ[\w+=%-]{40,}(?:\.RVMy[^/?#]*)?(?![^/?#]))`;
const PATH_TOKEN = new RegExp(TOKEN_SEGMENT, 'g');
const LEADING_PATH_TOKEN = new RegExp(`^${TOKEN_SEGMENT}/?`);

/** `/t/TOKEN/films/a.m3u8?x` gives `/films/a.m3u8?x`. Any other path stays as it is. */
export const withoutPathToken = (path: string): string => path.replace(LEADING_PATH_TOKEN, '/');

/** The parts of a URL that may hold tokens, still escaped. `url` may be only a path and query. */
export function valuesInUrl(url: string): string[] {
  const fragmentStart = url.indexOf('#');
  const address = fragmentStart < 0 ? url : url.slice(0, fragmentStart);
  const queryStart = address.indexOf('?');
  const values: string[] = [];

  if (queryStart >= 0) {
    for (const parameter of partsOf(address.slice(queryStart + 1), '&')) {
      if (parameter.startsWith(CONFIRMATION_PARAMETER)) values.push(parameter.slice(CONFIRMATION_PARAMETER.length));
    }
  }
  const path = queryStart < 0 ? address : address.slice(0, queryStart);
  if (path.includes('/t/')) {
    for (const [, segment = ''] of path.matchAll(PATH_TOKEN)) values.push(segment);
  }
  return values;
}

/** The second half of `credentialsOf`, for a caller that first counts and measures the values. */
export function credentialsIn(inUrl: readonly string[], authorizationHeaders: readonly string[]): Credentials {
  const access = new Set<string>();
  const confirmations = new Set<string>();
  for (const value of [...authorizationHeaders, ...inUrl.map(queryValue)]) {
    for (const item of authorizationItems(value)) (isConfirmation(item) ? confirmations : access).add(item.token);
  }
  return { access: [...access], confirmations: [...confirmations] };
}

/** The distinct tokens that an app-lock server reads from a request. */
export function credentialsOf(url: string, authorizationHeaders: readonly string[]): Credentials {
  return credentialsIn(valuesInUrl(url), authorizationHeaders);
}
