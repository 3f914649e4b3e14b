// What a token is for, and whether it was sent where that purpose fits.

import type { Finding, Report } from '../tokens/report.ts';
import { warning } from '../tokens/verdict.ts';
import { BoundedMap } from '../traffic/bounded-map.ts';
import type { Exchange } from '../traffic/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import { headerValue } from '../traffic/headers.ts';
import { parseUrl } from '../traffic/hosts.ts';
import { wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';

type Purpose = 'access' | 'id' | 'refresh' | 'proof';
type Spot = Pick<Sighting, 'side' | 'place' | 'name' | 'raw'>;

/** How many characters of tokens are remembered. */
const MEMORY = 2 << 20;
const MAX_TOKEN_RESPONSE = 1 << 16;
/** In JSON, a form or a fragment. A refresh token is mostly opaque, so the finder does not see it. */
const ISSUED = /\b(access|id|refresh)_?token(?:"\s{0,8}:\s{0,8}"|=)([^\s"&]{8,})/gi;
const MAX_ADDRESS = 1 << 14;
const AFTER_HINT = /id_token_hint(?:=|%(?:25)*3D)$/i;

/** Of a header, cookie, parameter or field. */
export const isAccessTokenName = (name: string): boolean => /^(?:x-)?(?:access|auth)[-_]?token$/i.test(name);

/** At such a path a server renews or ends a session, and may take any of its tokens in the Authorization header. */
export const managesTokens = (path: string): boolean =>
  /refresh|renew|revoke|log_?-?out|sign_?-?out|deleteSession|token\/?$/i.test(path);

const MISPLACED: Record<Exclude<Purpose, 'access'>, Finding> = {
  id: warning(
    'id-token-as-access',
    'An ID token is sent as the access token. It only tells the client who signed in: send the access_token that came with it.',
  ),
  refresh: warning(
    'refresh-token-as-access',
    'A refresh token is sent as the access token. Exchange it at the token endpoint, and send the access_token from the answer.',
  ),
  proof: warning(
    'proof-as-access',
    'A DPoP proof is sent as the access token. Put it in the DPoP header, and the access token in Authorization.',
  ),
};

/** Cognito writes token_use, Keycloak typ, and many frameworks type or token_type. */
function statedPurpose({ format, type, header, claims }: Report): Purpose | null {
  if (format !== 'jwt') return null;
  if (type === 'dpop') return 'proof';
  const labels = [header?.typ, claims.token_use, claims.typ, claims.token_type, claims.tokenType, claims.type];
  const says = (pattern: RegExp): boolean => labels.some((label) => typeof label === 'string' && pattern.test(label));
  if (says(/^(?:application\/)?(?:at\+jwt|access(?:[_-]?token)?|bearer)$/i)) return 'access';
  if (says(/^(?:rt|refresh|offline)(?:[_-]?token)?(?:\+jwt)?$/i)) return 'refresh';
  if (says(/^id(?:[_-]?token)?(?:\+jwt)?$/i)) return 'id';
  // OpenID Connect Core, sections 2 and 3. Some access tokens repeat the nonce, but they have a scope.
  const hasScope = claims.scope !== undefined || claims.scp !== undefined;
  const hasHash = claims.at_hash !== undefined || claims.c_hash !== undefined;
  return hasHash || (claims.nonce !== undefined && claims.aud !== undefined && !hasScope) ? 'id' : null;
}

/** Remembers under which name each token was issued, which is all there is to know of an opaque one. */
export class Purposes {
  readonly #issuedAs = new BoundedMap<Purpose>(MEMORY);

  note({ response }: Exchange): void {
    if (!response) return;
    const { body, headers } = response;
    const small = typeof body === 'string' && body.length <= MAX_TOKEN_RESPONSE ? body : '';
    const location = headerValue(headers, 'location');
    const text = location === undefined ? small : `${location} ${small}`;
    if (text.search(ISSUED) < 0) return;
    const issued = Array.from(text.matchAll(ISSUED), (match) => ({
      purpose: match[1]?.toLowerCase() as Purpose,
      token: match[2]?.replaceAll('\\/', '/') ?? '',
    }));
    const access = issued.filter(({ purpose }) => purpose === 'access');
    // An issuer that gives no access token, as Firebase, means its ID token for that use.
    const others = issued.filter(({ purpose }) => purpose === 'refresh' || (purpose === 'id' && access.length > 0));
    for (const { token, purpose } of [...others, ...access]) this.#issuedAs.set(token, purpose);
  }

  /** Some servers do want an ID token, so nothing is said of a request that was answered and not refused. */
  misplaced(exchange: Exchange, sent: readonly JudgedSighting[]): Finding[] {
    const { request, response } = exchange;
    if (response && !wasRefused(exchange)) return [];
    const token =
      /^(?:bearer|dpop) +(\S+)$/i.exec(headerValue(request.headers, 'authorization') ?? '')?.[1] ??
      sent.find(({ name }) => isAccessTokenName(name))?.raw;
    if (token === undefined) return [];
    const report = sent.find(({ raw }) => raw === token)?.report;
    const purpose = this.#issuedAs.get(token) ?? (report && statedPurpose(report));
    if (!purpose || purpose === 'access') return [];
    return purpose === 'refresh' && managesTokens(parseUrl(request.url)?.pathname ?? '') ? [] : [MISPLACED[purpose]];
  }
}

/** A hint of who signed in (OpenID Connect RP-Initiated Logout, section 2). */
export const isHintName = (name: string): boolean => /^id_?token_?hint$/i.test(name);

/** The address in which a token stands, if it stands in one. */
function addressAround({ side, place, name }: Spot, exchange: Exchange): string | undefined {
  if (place === 'query') return exchange.request.url;
  const isAddress = place === 'header' && /^(?:location|referer)$/i.test(name);
  return isAddress ? headerValue(exchange[side]?.headers ?? [], name.toLowerCase()) : undefined;
}

/**
 * The token is what the request is about, not what lets it in, so it may have expired: a hint, also inside a return
 * address, or a token to revoke or look up (RFC 7009 and 7662).
 */
export function mayHaveExpired(sighting: Spot, exchange: Exchange): boolean {
  const { place, name, raw } = sighting;
  if (place === 'query' || place === 'body') {
    if (isHintName(name)) return true;
    if (name === 'token' && /revo[ck]|introspect/i.test(parseUrl(exchange.request.url)?.pathname ?? '')) return true;
  }
  const address = addressAround(sighting, exchange)?.slice(0, MAX_ADDRESS) ?? '';
  const leads = address.split(raw).slice(0, -1);
  return leads.length > 0 && leads.every((lead) => AFTER_HINT.test(lead.slice(-24)));
}

/** A nonce or an ETag is any text that its server likes. One that only starts like a token is no damaged token. */
export function isLookalike(name: string, { findings }: Pick<Report, 'findings'>): boolean {
  const isOpaque = /^(?:(?:dpop|replay|c)[-_])?nonce$|^(?:etag|if-(?:none-)?match)$/i.test(name);
  return isOpaque && findings.some(({ code }) => code === 'damaged');
}
