import { authorizationItems, CONFIRMATION_PARAMETER, isConfirmation, partsOf, queryValue } from './placement.ts';

export interface Credentials {
  access: string[];
  confirmations: string[];
}

/** `/t/` is a common segment, so only what starts like a prefixed or a base64 token counts. */
const PATH_TOKEN = /\/t\/((?:a[a-z]{2}[usp_][a-z_]{2}|eyJ)[^/]{24,})/g;

/** The distinct tokens that an app-lock server reads from a request. `url` may be only a path and query. */
export function credentialsOf(url: string, authorizationHeaders: readonly string[]): Credentials {
  const [address = ''] = partsOf(url, '#');
  const queryStart = address.indexOf('?');
  const values = [...authorizationHeaders];

  if (queryStart >= 0) {
    for (const parameter of partsOf(address.slice(queryStart + 1), '&')) {
      if (parameter.startsWith(CONFIRMATION_PARAMETER)) {
        values.push(queryValue(parameter.slice(CONFIRMATION_PARAMETER.length)));
      }
    }
  }
  const path = queryStart < 0 ? address : address.slice(0, queryStart);
  if (path.includes('/t/')) {
    for (const [, segment = ''] of path.matchAll(PATH_TOKEN)) values.push(queryValue(segment));
  }

  const access = new Set<string>();
  const confirmations = new Set<string>();
  for (const value of values) {
    for (const item of authorizationItems(value)) (isConfirmation(item) ? confirmations : access).add(item.token);
  }
  return { access: [...access], confirmations: [...confirmations] };
}
