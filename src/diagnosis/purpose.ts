// What a token is for, and whether it was sent where that purpose fits.
import { warning } from '../tokens/proof.ts';
import type { Finding, Report } from '../tokens/report.ts';
import { BoundedMap } from '../traffic/bounded-map.ts';
import type { Exchange } from '../traffic/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import { headerValue } from '../traffic/headers.ts';
import { parseUrl } from '../traffic/hosts.ts';
import { wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';

type Purpose = 'access' | 'id' | 'refresh' | 'proof';

/** Characters of tokens. */
const MEMORY = 2 << 20;
const MAX_TOKEN_RESPONSE = 1 << 16;
/** In JSON, a form or a fragment. A refresh token is mostly opaque, so the finder does not see it. */
const ISSUED = /\b(access|id|refresh)_?token(?:"\s{0,8}:\s{0,8}"|=)([^\s"&]{8,})/gi;
/** Some servers take the refresh token in the Authorization header at such addresses. */
const TAKES_REFRESH_TOKEN = /refresh|renew|revoke|log_?-?out|sign_?-?out|deleteSession|token\/?$/i;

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
    const issued = Array.from(`${headerValue(headers, 'location') ?? ''} ${small}`.matchAll(ISSUED), (match) => ({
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
      sent.find(({ place, name }) => place === 'query' && name === 'access_token')?.raw;
    if (token === undefined) return [];
    const report = sent.find(({ raw }) => raw === token)?.report;
    const purpose = this.#issuedAs.get(token) ?? (report && statedPurpose(report));
    if (!purpose || purpose === 'access') return [];
    return purpose === 'refresh' && TAKES_REFRESH_TOKEN.test(parseUrl(request.url)?.pathname ?? '')
      ? []
      : [MISPLACED[purpose]];
  }
}

/**
 * The token is what the request is about, not what lets it in, so it may have expired: a hint of who signed in
 * (OpenID Connect RP-Initiated Logout, section 2), or a token to revoke or look up (RFC 7009 and 7662).
 */
export function mayHaveExpired({ place, name }: Pick<Sighting, 'place' | 'name'>, url: string): boolean {
  if (place !== 'query' && place !== 'body') return false;
  return name === 'id_token_hint' || (name === 'token' && /revo[ck]|introspect/i.test(parseUrl(url)?.pathname ?? ''));
}

export function isExcused(sighting: JudgedSighting, url: string): boolean {
  return sighting.side === 'request' && sighting.report.verdict === 'expired' && mayHaveExpired(sighting, url);
}

/** A nonce or an ETag is any text that its server likes. One that only starts like a token is no damaged token. */
export function isLookalike(name: string, { findings }: Pick<Report, 'findings'>): boolean {
  const isOpaque = /^(?:(?:dpop|replay|c)[-_])?nonce$|^(?:etag|if-(?:none-)?match)$/i.test(name);
  return isOpaque && findings.some(({ code }) => code === 'damaged');
}
