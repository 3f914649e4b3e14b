// What the inspector says of a request under an app lock, beyond the server's own checks in pair.ts.

import type { Finding, Verified } from '../../tokens/report.ts';
import { error, info, warning } from '../../tokens/verdict.ts';
import { BoundedMap, detached } from '../../traffic/bounded-map.ts';
import { placeName } from '../../traffic/find/found.ts';
import { headerValue, headerValues } from '../../traffic/headers.ts';
import type { CheckContext, CheckedExchange, SchemeFindings } from '../scheme.ts';
import { findingsOf } from '../scheme.ts';
import { bindingOf, isConfirmationToken } from './confirmation.ts';
import { credentialsOf } from './credentials.ts';
import { checkPair } from './pair.ts';
import { withQueryConfirmation } from './placement.ts';

/** Characters of URLs. */
const CACHE_MEMORY = 1 << 20;

/** A bearer token of no format that we know still counts as one to the server. */
const OPAQUE: Verified = {
  format: 'jwt',
  type: null,
  raw: '',
  header: null,
  claims: {},
  issuedAt: null,
  expiresAt: null,
  validFrom: null,
  validUntil: null,
  signer: null,
  signature: 'unverified',
  scheme: null,
  findings: [],
  embedded: null,
};

const MANGLED = warning(
  'token-mangled',
  'The token is sent with quotes, escapes or other text that a server would take as part of it. Send the bare token, escaped once at most.',
);
const SCHEME_TWICE = warning('token-mangled', 'The request says "Bearer" twice before the token. Drop one.');
const NO_SPACE = warning('token-mangled', 'The request has no space between the scheme and the token. Add one.');
const BASIC_REPLACED = error(
  'header-taken',
  'The server asks for Basic credentials, but the confirmation took the Authorization header. Move them to a cookie or another header.',
);
const NOT_NAMED = error('signature-invalid', 'Its access token names another key. Sign with the key in cnf.');
const CACHE_MISSED = info(
  'cache-missed',
  'This was downloaded before, but the browser\'s cache goes by the URL, and the confirmation in it has changed. Put the token in the URL, or choose "joined" for this site: the confirmation then goes in a header.',
);

/** A browser sends one Authorization header. No capture shows what a confirmation replaced there, but a refusal can. */
function headerTaken({ exchange, sent, wasRefused }: CheckedExchange, access: readonly Verified[]): Finding[] {
  const { request, response } = exchange;
  const isTaken = /^confirmation [^,]*$/i.test(headerValues(request.headers, 'authorization').join());
  const inUrl = sent.find(({ place, report }) => (place === 'query' || place === 'path') && bindingOf(report));
  if (!isTaken || !inUrl || !response || !wasRefused) return [];
  if (access.length === 0) {
    const message = `The confirmation took the Authorization header, for a token in ${placeName(inUrl)}, where an app-lock server does not read it. If it is the access token, name the parameter "authorization". If it is only data, send it in the body, or add #TOKEN to the URL: a worker's request then keeps its own header.`;
    return [error('header-taken', message)];
  }
  const wantsBasic = headerValues(response.headers, 'www-authenticate').some((value) => /^basic\b/i.test(value));
  return wantsBasic ? [BASIC_REPLACED] : [];
}

function manglingOf(text: string, raw: string): Finding {
  if (/^bearer /i.test(text)) return SCHEME_TWICE;
  return text.replace(/^(?:bearer|dpop)/i, '') === raw ? NO_SPACE : MANGLED;
}

/** Reads a request as an app-lock server does, and makes its checks. */
export async function check(context: CheckContext): Promise<SchemeFindings> {
  const { request } = context.exchange;
  const credentials = credentialsOf(request.url, headerValues(request.headers, 'authorization'));
  const slips: Finding[] = [];
  const read = async (text: string): Promise<Verified> => {
    const verified = (await context.verify(text)) ?? OPAQUE;
    if (verified !== OPAQUE && verified.raw !== text) slips.push(manglingOf(text, verified.raw));
    return verified;
  };
  const allAccess = await Promise.all(credentials.access.map(read));
  const allConfirmations = await Promise.all(credentials.confirmations.map(read));
  // A browser sends a preflight without its request's headers, and a server answers it without asking for them.
  const isPreflight = request.method === 'OPTIONS' && allConfirmations.length === 0;
  const checks = isPreflight ? [] : checkPair(allAccess, allConfirmations, context.at);
  const access = allAccess.filter((token) => token !== OPAQUE);
  const findings = [...headerTaken(context, access), ...findingsOf(checks), ...slips];
  if (checks.length === 0) return { findings };

  const locked = access.find(bindingOf) ?? access[0];
  const reports = allConfirmations.filter((token) => token !== OPAQUE).map(context.reportOn);
  const confirmation = reports.find(({ verdict }) => verdict === 'valid') ?? reports[0] ?? null;
  const pair = { access: locked ? context.reportOn(locked) : null, confirmation, checks };
  return { findings, pair, explained: reports.map(({ raw }) => raw) };
}

/** The browser's cache goes by the whole URL, so a new confirmation in the query makes a new resource. */
export function createMemory(): (checked: CheckedExchange) => Finding[] {
  const cacheable = new BoundedMap<string>(CACHE_MEMORY);
  return ({ exchange: { request, response }, sent }) => {
    const isInQuery = sent.some(({ place, report }) => place === 'query' && isConfirmationToken(report));
    if (!isInQuery || request.method !== 'GET' || response?.status !== 200) return [];
    const control = headerValue(response.headers, 'cache-control') ?? '';
    const isReusable = /max-age=0*[1-9]/i.test(control) || headerValue(response.headers, 'etag') !== undefined;
    if (!isReusable || /no-store/i.test(control)) return [];
    const address = withQueryConfirmation(request.url, null);
    const first = cacheable.get(address) ?? cacheable.set(address, detached(request.url));
    return first === request.url ? [] : [CACHE_MISSED];
  };
}

export function settleAmong(tokens: readonly Verified[]): (token: Verified) => Verified {
  const named = new Set(tokens.filter(bindingOf).map((token) => bindingOf(token)?.keyId));
  return (token) => {
    if (named.size === 0 || !isConfirmationToken(token) || token.signature !== 'unverified' || !token.signer)
      return token;
    const findings = token.findings.filter(({ code }) => code !== 'signer-unknown');
    return named.has(token.signer.toLowerCase())
      ? { ...token, signature: 'valid', findings }
      : { ...token, signature: 'invalid', findings: [NOT_NAMED, ...findings] };
  };
}

/** Pairs each confirmation with the token that names its signer. One of each kind is a pair even if they do not match. */
export function pairUp(tokens: readonly Verified[], at: number) {
  const locked = tokens.filter(bindingOf);
  const confirmations = tokens.filter(isConfirmationToken);
  const byKey = new Map(locked.map((token) => [bindingOf(token)?.keyId, token]));
  const only = locked.length === 1 && confirmations.length === 1 ? locked[0] : undefined;
  return confirmations.flatMap((proof) => {
    const access = byKey.get(proof.signer?.toLowerCase()) ?? only;
    return access ? [{ access, proof, checks: checkPair([access], [proof], at) }] : [];
  });
}
