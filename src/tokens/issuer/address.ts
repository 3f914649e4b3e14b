// Which addresses keys may be fetched from, and how an issuer's name leads to them. No network call is made here.
import type { Report } from '../report.ts';

const MAX_ADDRESS_LENGTH = 2000;
const OPENID_PATH = '/.well-known/openid-configuration';
const OAUTH_PATH = '/.well-known/oauth-authorization-server';

export function isLoopback(hostname: string): boolean {
  return /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\])$/i.test(hostname);
}

/** Also the other spellings that reach the user's own machine. `hostname` is as the URL parser writes it. */
export function isOwnMachine(hostname: string): boolean {
  return (
    isLoopback(hostname.replace(/\.$/, '')) || /^(?:0\.0\.0\.0|\[::(?:ffff:(?:0:0|7f\w\w:\w+))?\])$/.test(hostname)
  );
}

// Each check gives the problem and the way out, or null. Neither repeats the address, which may hold a password.

export function checkJwksUrl(text: string): string | null {
  // The URL parser drops or rewrites spaces and backslashes, so another host could be asked than the one a reader sees.
  if (text.length > MAX_ADDRESS_LENGTH || !/^https?:\/\/[^\s\\]+$/i.test(text) || !URL.canParse(text)) {
    return 'The address must be a whole URL that starts with https://.';
  }
  const { protocol, hostname, username, password } = new URL(text);
  if (username || password) return 'The address must hold no user name or password. Save the keys as a file instead.';
  return protocol === 'https:' || isLoopback(hostname)
    ? null
    : 'Keys are fetched only over HTTPS or from loopback, as anyone on the way could replace them. Use https://.';
}

/** RFC 8414, section 2. */
export function checkIssuer(text: string): string | null {
  const rule = "An issuer's URL has no query or fragment. Give it as it stands in the token's iss.";
  return checkJwksUrl(text) ?? (/[?#]/.test(text) ? rule : null);
}

/** The same for the ways that people write one issuer: with a last slash or without, or as its discovery address. */
export function issuerBase(issuer: string): string {
  const suffix = [OPENID_PATH, OAUTH_PATH, '/'].find((end) => issuer.endsWith(end));
  return suffix ? issuer.slice(0, -suffix.length) : issuer;
}

/** OpenID Connect appends its path to the issuer's, and RFC 8414 puts its own first. Some servers mix the two. */
export function discoveryUrls(issuer: string): string[] {
  const base = issuerBase(issuer);
  const { origin, pathname } = new URL(base);
  return [
    ...new Set([base + OPENID_PATH, origin + OAUTH_PATH + (pathname === '/' ? '' : pathname), base + OAUTH_PATH]),
  ];
}

/** Whether a published key could have signed the token. A DPoP proof brings its own key, and a secret is never published. */
export function takesPublishedKey({ format, type, header }: Pick<Report, 'format' | 'type' | 'header'>): boolean {
  const alg = header?.alg;
  return (
    (format === 'jwt' || format === 'cwt') &&
    type !== 'dpop' &&
    type !== 'jwe' &&
    typeof alg === 'string' &&
    !/^HS|#hmac-/i.test(alg)
  );
}

/** The issuer that a token names, if its keys could be fetched and would help. The user has yet to approve it. */
export function fetchableIssuer(token: Pick<Report, 'format' | 'type' | 'header' | 'claims'>): string | null {
  const { iss } = token.claims;
  return takesPublishedKey(token) && typeof iss === 'string' && checkIssuer(iss) === null ? iss : null;
}
