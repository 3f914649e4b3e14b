// The checks that a server makes of a DPoP proof.
import { isJwk, thumbprint } from '../../tokens/key/jwk.ts';
import type { Finding, Report } from '../../tokens/report.ts';
import { duration } from '../../tokens/time.ts';
import { error, warning } from '../../tokens/verdict.ts';
import { BoundedMap } from '../../traffic/bounded-map.ts';
import { headerValue, headerValues } from '../../traffic/headers.ts';
import { parseUrl } from '../../traffic/hosts.ts';
import type { CheckContext, CheckedExchange } from '../scheme.ts';
import { accessTokenHash, bindingOf, targetUri } from './proof.ts';

/** RFC 9449 leaves the window to the server, "on the order of seconds or minutes". */
const MAX_PROOF_AGE_MS = 300_000;
/** Characters of ids and keys: some tens of thousands of proofs. */
const PROOF_MEMORY = 8 << 20;

const MISSING = error(
  'dpop-missing',
  'The access token needs a DPoP proof, but the request has no DPoP header. Send a new proof with each request.',
);
const SEVERAL = error('dpop-multiple', 'The request has several DPoP proofs. Send exactly one.');
const NO_PROOF = error('dpop-invalid', 'The DPoP header holds no proof. Send a JWT whose typ is dpop+jwt.');
const AS_BEARER = error(
  'dpop-scheme',
  'The access token is bound to a DPoP key, but is sent as a Bearer token. Send "Authorization: DPoP" and the token.',
);
const WITH_QUERY = warning(
  'dpop-htu-query',
  "The DPoP proof's htu has a query or fragment, which RFC 9449 leaves out and strict servers refuse. End htu with the path.",
);
const REUSED = error(
  'dpop-reused',
  'The DPoP proof, or its jti, was already sent with another request. Make a new proof with a new jti for each request, also for a retry.',
);

/** The request that a DPoP proof travels with. */
export interface DpopRequest {
  method: string;
  url: string;
  /** `claims` where the token can be read; an opaque one has none. */
  accessToken?: { raw: string; claims?: Report['claims'] } | null;
}

/** Why a server would refuse this proof with this request; empty if it fits. Its signature is for `verify` to check. */
export function checkDpop({ header, claims }: Pick<Report, 'header' | 'claims'>, request: DpopRequest): Finding[] {
  const { method, url, accessToken } = request;
  const findings: Finding[] = [];
  const refuse = (code: string, problem: string): void => {
    findings.push(error(code, `${problem} Make a new proof for each request.`));
  };

  if (claims.htm !== method) refuse('dpop-method', `The DPoP proof's htm is not this request's method, ${method}.`);
  if (typeof claims.htu !== 'string' || targetUri(claims.htu) !== targetUri(url)) {
    refuse('dpop-url', `The DPoP proof's htu is not this request's URL, ${targetUri(url)}.`);
  }
  if (!accessToken) return findings;
  if (claims.ath !== accessTokenHash(accessToken.raw)) {
    refuse('dpop-token', "The DPoP proof's ath is missing, or is the hash of another access token.");
  }
  const binding = bindingOf({ claims: accessToken.claims ?? {} });
  if (binding && !(isJwk(header?.jwk) && thumbprint(header.jwk) === binding.keyId)) {
    const message = "The DPoP proof is not by the key in the access token's cnf.jkt. Sign it with that key.";
    findings.push(error('dpop-wrong-key', message));
  }
  return findings;
}

/** The checks of RFC 9449, sections 4.3 and 7, on the tokens in `sent`. */
export function dpopFindings({ exchange: { request }, sent, at }: CheckContext): Finding[] {
  const inHeader = (header: string): Report | undefined =>
    sent.find(({ place, name }) => place === 'header' && name.toLowerCase() === header)?.report;
  const [, scheme = '', raw] =
    /^(bearer|dpop) +(\S+)$/i.exec(headerValue(request.headers, 'authorization') ?? '') ?? [];
  const claims = inHeader('authorization')?.claims ?? {};
  const isBound = raw !== undefined && bindingOf({ claims }) !== null;
  const isDpopScheme = scheme.toLowerCase() === 'dpop';

  const written = headerValues(request.headers, 'dpop').flatMap((value) => value.split(','));
  if (written.length === 0) return isBound || isDpopScheme ? [MISSING] : [];
  if (written.length > 1) return [SEVERAL];
  const proof = inHeader('dpop');
  if (proof?.type !== 'dpop') return [NO_PROOF];
  // The claims of a damaged proof are incomplete, and it has an error of its own.
  if (proof.verdict === 'invalid') return [];

  const accessToken = raw !== undefined && (isBound || isDpopScheme) ? { raw, claims } : null;
  const age = at - Date.parse(proof.issuedAt ?? '');
  const stale = `The DPoP proof was ${duration(age)} old, and most servers allow a few minutes at most. Make a new proof for each request.`;
  return [
    ...checkDpop(proof, { method: request.method, url: request.url, accessToken }),
    ...(isBound && !isDpopScheme ? [AS_BEARER] : []),
    ...(typeof proof.claims.htu === 'string' && /[?#]/.test(proof.claims.htu) ? [WITH_QUERY] : []),
    ...(age > MAX_PROOF_AGE_MS ? [warning('dpop-stale', stale)] : []),
  ];
}

/** A server remembers each proof's jti, and refuses it a second time (RFC 9449, section 11.1). */
export function createMemory(): (checked: CheckedExchange, id: number) => Finding[] {
  const firstUses = new BoundedMap<{ id: number; mayBeLost: boolean }>(PROOF_MEMORY);
  return ({ exchange, sent, wasRefused }, id) => {
    const { request, response, sentAt, cached } = exchange;
    const proof = sent.find(({ name, report }) => report.type === 'dpop' && name.toLowerCase() === 'dpop')?.report;
    if (!proof || proof.verdict === 'invalid' || cached) return [];
    const key = JSON.stringify([parseUrl(request.url)?.host, proof.claims.jti, proof.header?.jwk]);
    const first = firstUses.get(key);
    // A recorded request with no answer may never have reached the server. A pasted one has no answer to show.
    const isFirst = !first || first.id === id || (first.mayBeLost && !wasRefused);
    if (isFirst) firstUses.set(key, { id, mayBeLost: !response && sentAt !== null });
    return isFirst ? [] : [REUSED];
  };
}
