// A layer over a format's own check: it brings published keys, and holds a JWT to the issuers and audiences named.

import type { Finding, Json, Trust, Verified } from '../report.ts';
import { error, info, warning } from '../verdict.ts';
import { checkIssuer, checkJwksUrl, issuerBase, takesPublishedKey } from './address.ts';
import { type KeySet, quoted } from './download.ts';
import { issuerSource, jwksSource, type KeySource, type Published } from './key-source.ts';

type VerifyWith = (trust: Trust) => Promise<Verified>;

const SELF_SIGNED = warning(
  'self-signed',
  'The token names an issuer that you trust, but it is a DPoP proof, signed by the key in its own header. Anyone can make one.',
);

const has = ({ findings }: Verified, ...codes: string[]): boolean => findings.some(({ code }) => codes.includes(code));

/** A later try could end otherwise, once the server is back or has published a new key. */
export const awaitsKeys = (token: Verified): boolean =>
  has(token, 'issuer-failed', 'issuer-no-key', 'issuer-refutes') ||
  (token.embedded !== null && awaitsKeys(token.embedded));

function withFindings(token: Verified, findings: Finding[], inPlaceOf = ''): Verified {
  return { ...token, findings: [...findings, ...token.findings.filter(({ code }) => code !== inPlaceOf)] };
}

/** The one of `issuers` that the token names. The address that is fetched is the user's, never the token's. */
function issuerAmong({ claims: { iss } }: Verified, issuers: readonly string[]): string | undefined {
  return typeof iss === 'string' ? issuers.find((issuer) => issuerBase(issuer) === issuerBase(iss)) : undefined;
}

function vouchedFor(token: Verified, { host, issuer }: KeySet): Verified {
  const { iss } = token.claims;
  const matched = token.findings.find(({ code }) => code === 'key-matched');
  const source = info('issuer-key', `${matched?.message.slice(0, -1) ?? 'Signed by a key'} that ${host} publishes.`);
  // RFC 7519, section 4.1.1.
  const misspelt = `The token's iss is ${quoted(iss)}, but its issuer calls itself ${quoted(issuer)}. A server compares them exactly.`;
  const errors = issuer === null || issuer === iss ? [] : [error('wrong-issuer', misspelt)];
  return { ...token, findings: [...errors, ...token.findings.filter((finding) => finding !== matched), source] };
}

/** How the token stands under one server's keys alone. `keyless` is how it stands with none. */
async function underSource(source: KeySource, keyless: Verified, verifyWith: VerifyWith): Promise<Verified> {
  const under = ({ text }: KeySet): Promise<Verified> => verifyWith({ jwtKeys: [text] });
  let published: Published = source.known();
  const before = published.keys;
  let token = before ? await under(before) : keyless;
  if (token.signature !== 'valid') {
    published = await source.refresh();
    if (published.keys && published.keys.text !== before?.text) token = await under(published.keys);
  }

  const { keys, failure } = published;
  if (keys && token.signature === 'valid') return vouchedFor(token, keys);
  if (failure || !keys) {
    const message = `The keys could not be fetched: ${failure?.message}. Check the address and try again, or give the key yourself.`;
    return withFindings(keyless, [warning('issuer-failed', message)], 'no-key');
  }
  if (has(token, 'bad-signature')) {
    return withFindings(token, [info('issuer-refutes', `It was checked against the keys from ${keys.host}.`)]);
  }
  if (!has(token, 'no-key')) return token;
  const { alg, kid } = token.header ?? {};
  const wanted = kid === undefined ? quoted(alg) : `${quoted(alg)} with the kid ${quoted(kid)}`;
  const message = `${keys.host} publishes no key for ${wanted}. The key may have been retired, or the token is from elsewhere.`;
  return withFindings(token, [warning('issuer-no-key', message)], 'no-key');
}

async function withPublishedKeys(own: Verified, trust: Trust, verifyWith: VerifyWith): Promise<Verified> {
  const { issuers = [], approvedIssuers = [], jwksUrls = [], jwtKeys = [] } = trust;
  const issuer = issuerAmong(own, [...issuers, ...approvedIssuers]);
  if (own.type === 'dpop' && own.signature === 'valid' && issuer !== undefined) {
    return withFindings({ ...own, signature: 'unverified' }, [SELF_SIGNED]);
  }
  if (own.signature === 'valid' || !takesPublishedKey(own)) return own;
  const sources = [
    ...(issuer === undefined || checkIssuer(issuer) ? [] : [issuerSource(trust, issuer)]),
    ...jwksUrls.filter((url) => !checkJwksUrl(url)).map((url) => jwksSource(trust, url)),
  ];
  if (sources.length === 0) return own;
  const keyless = jwtKeys.length === 0 ? own : await verifyWith({});
  if (!has(keyless, 'no-key')) return own;

  const results = await Promise.all(sources.map((source) => underSource(source, keyless, verifyWith)));
  // A server that did not answer may hold the right key, so the others cannot condemn the token.
  return (
    results.find(({ signature }) => signature === 'valid') ??
    results.find((result) => has(result, 'issuer-failed')) ??
    results.find(({ signature }) => signature === 'invalid') ??
    results[0] ??
    own
  );
}

/** RFC 8725, sections 3.8 and 3.9. A claim that is missing fails as one that differs does. */
function unmetDemands(token: Verified, { issuers = [], audiences = [] }: Trust): Finding[] {
  const { type, claims, signature, embedded } = token;
  const isUnread = Object.keys(claims).length === 0 && signature !== 'valid';
  // The JWT inside a JWE has been held to the same demands.
  const isEnvelope = type === 'jwe' && embedded?.format === 'jwt' && embedded.type !== 'dpop';
  if (type === 'dpop' || isEnvelope || isUnread || has(token, 'damaged')) return [];
  const unmet = (claim: 'iss' | 'aud', value: Json | undefined, code: string, wanted: readonly string[]): Finding => {
    const found = value === undefined ? `The token has no ${claim}` : `The token's ${claim} is ${quoted(value)}`;
    return error(code, `${found}, but you expect ${wanted.map(quoted).join(' or ')}. Get a token that names it.`);
  };
  // An SD-JWT's holder names the verifier in the key binding JWT, and its issuer need name none.
  const bound = type === 'sd-jwt' && embedded ? [embedded.claims.aud] : [];
  const named = bound.length > 0 && claims.aud === undefined ? bound : [claims.aud, ...bound];
  const foreign = named.filter(
    (aud) => ![aud].flat().some((one) => typeof one === 'string' && audiences.includes(one)),
  );
  return [
    ...(issuers.length > 0 && issuerAmong(token, issuers) === undefined
      ? [unmet('iss', claims.iss, 'wrong-issuer', issuers)]
      : []),
    ...(audiences.length > 0 ? foreign.map((aud) => unmet('aud', aud, 'wrong-audience', audiences)) : []),
  ];
}

/** `verifyWith` checks one token under the trust that it is given, and fetches no key. */
export async function verifyWithIssuers(trust: Trust, verifyWith: VerifyWith): Promise<Verified> {
  const own = await verifyWith(trust);
  const { issuers, approvedIssuers, jwksUrls, audiences } = trust;
  const namesAny = issuers?.length || approvedIssuers?.length || jwksUrls?.length || audiences?.length;
  if (!namesAny || (own.format !== 'jwt' && own.format !== 'cwt')) return own;
  const token = await withPublishedKeys(own, trust, verifyWith);
  const unmet = unmetDemands(token, trust);
  return unmet.length === 0 ? token : withFindings(token, unmet);
}
