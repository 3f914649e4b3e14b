import { schemeDemandingNonce, schemes } from '../schemes/schemes.ts';
import type { Finding } from '../tokens/report.ts';
import { warning } from '../tokens/verdict.ts';
import type { Exchange, HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { headerValue, isPreflight } from '../traffic/headers.ts';
import { parseUrl } from '../traffic/hosts.ts';
import { type Acceptance, faultOf } from './acceptances.ts';
import { namesCause, type StatedError, statedError, wasAccepted, wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';
import { CARRIES_NO_TOKEN, firstSentence } from './wording.ts';

/** Warnings that explain a refusal once there is one, the likeliest first. */
const SUSPECTS = [
  'lost-on-redirect',
  'unsigned-segment',
  'token-mangled',
  'plus-in-query',
  'refresh-token-as-access',
  'id-token-as-access',
  'proof-as-access',
  'detached-mismatch',
];
/** Many servers let these pass, so they yield to a cause that the server names. */
const WEAK_SUSPECTS = [
  ...schemes.flatMap(({ minorFaults }) => minorFaults),
  'clock-skew',
  'origin-mismatch',
  'ip-bound',
];

/** Whether a success with the same token shows that this finding is not why the server refused. */
export function isDisproved(finding: Finding, accepted: Acceptance | null): boolean {
  if (!accepted || accepted.nearness === 'other-server') return false;
  if (finding.code.endsWith('-as-access')) return accepted.gaveAccess || accepted.nearness === 'same-address';
  // An address that is open to all accepts any token, so only the same address can excuse an error.
  const isNearEnough = finding.severity !== 'error' || accepted.nearness === 'same-address';
  return isNearEnough && accepted.faults.includes(faultOf(finding));
}

/** One sentence on why a server would refuse the request, or on why it did. */
export function refusalOf(
  exchange: Exchange,
  sent: readonly JudgedSighting[],
  findings: readonly Finding[],
  accepted: Acceptance | null,
  at: number,
): string | null {
  const standing = findings.filter((finding) => !isDisproved(finding, accepted));
  const error = standing.find(({ severity }) => severity === 'error');
  // A confirmation that is missing because a redirect dropped it is better explained by the redirect.
  const lost = error?.code === 'confirmation-missing' && findings.find(({ code }) => code === 'lost-on-redirect');
  if (error) {
    const cause = firstSentence((lost || error).message);
    const hadItToo = accepted?.faults.includes(faultOf(error));
    return accepted && hadItToo
      ? `${cause.slice(0, -1)}, though the same token was accepted like that for ${acceptedFor(accepted)}.`
      : cause;
  }
  const { request, response } = exchange;
  if (!response || !wasRefused(exchange)) return null;
  const asking = schemeDemandingNonce(response);
  if (asking)
    return `The server wants a new ${asking.proofName}, with the nonce from its ${asking.nonce?.header} header.`;
  const suspects = namesCause(statedError(response)) ? SUSPECTS : [...SUSPECTS, ...WEAK_SUSPECTS];
  const [suspect] = suspects.flatMap((wanted) => standing.filter(({ code }) => code === wanted));
  return suspect ? firstSentence(suspect.message) : explainUnexplained(request, response, sent, accepted, at);
}

/** A success in spite of an error can mean that the server skips a check. */
export function acceptedAnyway(exchange: Exchange, findings: readonly Finding[]): Finding[] {
  if (!wasAccepted(exchange) || !findings.some(({ severity }) => severity === 'error')) return [];
  const message = `The server answered ${exchange.response?.status} all the same. If this address needs the token, check that the server verifies it.`;
  return [warning('accepted-anyway', message)];
}

// What is left to say of a refusal when no check has failed.

const MAX_ADDRESS = 60;
const PLACEHOLDER = /^(?:\w+ +)?(undefined|null|None|\[object \w+\]|\{\{\w+\}\}|\$\{?\w+\}?|<[\w -]+>)$/;
const NAMES_CREDENTIAL = /^(?:x-)?(?:(?:access|auth|id|session)[-_]?)?token$|api[-_]?key$/i;

/** The finder sees only tokens of a known format, so any other is known by its name alone. */
function hasOpaqueToken({ url, headers }: HttpRequest): boolean {
  const named = [...headers, ...(parseUrl(url)?.searchParams ?? [])];
  return named.some(([name, value]) => value !== '' && NAMES_CREDENTIAL.test(name));
}

function explainUnexplained(
  request: HttpRequest,
  response: HttpResponse,
  sent: readonly JudgedSighting[],
  accepted: Acceptance | null,
  at: number,
): string | null {
  if (isPreflight(request)) {
    return 'The server refuses the CORS preflight, which a browser always sends without Authorization or cookies.';
  }
  const authorization = headerValue(request.headers, 'authorization')?.trim();
  const acceptedHere = accepted?.nearness === 'other-server' ? null : accepted;
  const isFormAccepted = acceptedHere !== null && acceptedHere.nearness !== 'other-form';
  const slip = authorization === undefined ? null : slipIn(authorization, sent, isFormAccepted);
  if (slip) return slip;
  const stated = statedError(response);
  // A call to a token endpoint is not meant to carry a token.
  const isGrantError = response.status === 400 || namesCause(stated);
  if (sent.length === 0 && authorization === undefined && !isGrantError && !hasOpaqueToken(request))
    return response.status === 401 ? CARRIES_NO_TOKEN : null;

  if (stated.reason) return inServersWords(stated, accepted);
  if (acceptedHere) return despiteAcceptance(acceptedHere, at);
  if (accepted) {
    const cause =
      otherAudience(request, sent) ?? 'No check failed here, but this server may expect another issuer or audience.';
    return `${cause.slice(0, -1)}; the same token was accepted elsewhere, for ${acceptedFor(accepted)}.`;
  }
  if (sent.length === 0) {
    return `The ${authorization ? 'Authorization header' : 'request'} holds no token of a format that can be checked here.`;
  }
  if (sent.some(({ report }) => report.findings.some(({ code }) => code === 'alg-none'))) {
    return 'The JWT is unsigned: its alg is "none".';
  }
  return (
    otherAudience(request, sent) ??
    (sent.some(({ report }) => report.verdict === 'unverified')
      ? 'No check failed here, but a signature is unverified: the server may expect another key, audience or scope.'
      : 'Every check passed here, so the server has a reason of its own, such as audience, scope or revocation.')
  );
}

function slipIn(authorization: string, sent: readonly JudgedSighting[], isAccepted: boolean): string | null {
  const placeholder = PLACEHOLDER.exec(authorization)?.[1];
  if (placeholder) return `The Authorization header holds "${placeholder}" where the token should be.`;
  if (/^(?:bearer)?$/i.test(authorization)) return 'The Authorization header holds no token.';
  return !isAccepted && sent.some(({ raw }) => raw === authorization)
    ? 'The Authorization header lacks "Bearer" before the token.'
    : null;
}

function acceptedFor({ method, host, path, nearness }: Acceptance): string {
  const address = nearness === 'other-server' ? host + path : path;
  return `${method} ${address.length > MAX_ADDRESS ? `${address.slice(0, MAX_ADDRESS)}…` : address}`;
}

/** The token is good for this server, so the cause lies in the request or in its time. */
function despiteAcceptance(accepted: Acceptance, at: number): string {
  if (accepted.nearness === 'other-form') {
    return `The same token was accepted on this server, for ${acceptedFor(accepted)}, when sent ${accepted.form}, so try sending it that way.`;
  }
  if (accepted.nearness === 'same-server') {
    return `The same token was accepted elsewhere on this server, for ${acceptedFor(accepted)}, so look for a scope or permission that this request needs, or a revocation.`;
  }
  return accepted.at > at
    ? 'The same token was accepted at this address later, so look for a passing fault, or for what else differs between the two requests.'
    : 'The same token was accepted at this address before, so it may have been revoked, or something else in the request differs.';
}

function inServersWords({ code, reason, meaning }: StatedError, accepted: Acceptance | null): string {
  const also = accepted ? `, though the same token was accepted for ${acceptedFor(accepted)}` : '';
  if (meaning && reason === code) return `The server gives its reason as "${code}": ${meaning}${also}.`;
  return `The server gives its reason as "${reason}"${meaning ? ` (${code})` : ''}${also}.`;
}

/** An audience is any name that the issuer likes, so only one that is a URL can be compared. */
function otherAudience({ url }: HttpRequest, sent: readonly JudgedSighting[]): string | null {
  const host = parseUrl(url)?.host;
  for (const { report } of sent) {
    const hosts = [report.claims.aud]
      .flat()
      .map((aud) => (typeof aud === 'string' && /^https?:/.test(aud) ? parseUrl(aud)?.host : null));
    if (host && hosts[0] && hosts.every((other) => other && other !== host)) {
      return `No check failed here, but the token's audience is ${hosts[0]} and the request goes to ${host}.`;
    }
  }
  return null;
}
