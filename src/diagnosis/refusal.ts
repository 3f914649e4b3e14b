import { warning } from '../tokens/proof.ts';
import type { Finding } from '../tokens/report.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { headerValue } from '../traffic/headers.ts';
import type { JudgedSighting } from './diagnosis.ts';
import { firstSentence } from './wording.ts';

/** Warnings that explain a refusal once there is one, the likeliest first. */
const SUSPECTS = ['lost-on-redirect', 'token-mangled', 'dpop-stale', 'clock-skew', 'origin-mismatch'];

/** One sentence on why a server would refuse the request, or on why it did. */
export function refusalOf(
  { request, response }: Exchange,
  sent: readonly JudgedSighting[],
  findings: readonly Finding[],
): string | null {
  const suspects = SUSPECTS.flatMap((suspect) => findings.filter(({ code }) => code === suspect));
  const error = findings.find(({ severity }) => severity === 'error');
  // A confirmation that is missing because a redirect dropped it is better explained by the redirect.
  const lost = error?.code === 'confirmation-missing' && findings.find(({ code }) => code === 'lost-on-redirect');
  if (error) return firstSentence((lost || error).message);
  if (response?.status !== 401 && response?.status !== 403) return null;
  if (suspects[0]) return firstSentence(suspects[0].message);

  const challenge = headerValue(response.headers, 'www-authenticate') ?? '';
  const said = /error_description="([^"]{1,300})"/.exec(challenge) ?? /\berror="([^"]{1,100})"/.exec(challenge);
  if (said) return `The server gives its reason as "${said[1]}".`;
  if (sent.length === 0)
    return response.status === 401 ? withoutToken(headerValue(request.headers, 'authorization')) : null;
  return sent.some(({ report }) => report.verdict === 'unverified')
    ? 'No check failed here, but a signature is unverified: the server may expect another key, audience or scope.'
    : 'Every check passed here, so the server has a reason of its own, such as audience, scope or revocation.';
}

function withoutToken(authorization: string | undefined): string {
  if (authorization === undefined) return 'The request carries no token.';
  const placeholder = /^(?:\w+\b ?)?(undefined|null|\[object \w+\]|\{\{\w+\}\}|\$\{?\w+\}?|)$/.exec(authorization)?.[1];
  if (placeholder) return `The Authorization header holds "${placeholder}" where the token should be.`;
  return /^(?:bearer)?$/i.test(authorization.trim())
    ? 'The Authorization header holds no token.'
    : 'The Authorization header holds no token of a format that can be checked here.';
}

/** A success in spite of an error can mean that the server skips a check. */
export function acceptedAnyway({ response, cached }: Exchange, findings: readonly Finding[]): Finding[] {
  const succeeded = response && response.status >= 200 && response.status < 300 && !cached;
  if (!succeeded || !findings.some(({ severity }) => severity === 'error')) return [];
  const message = `The server answered ${response.status} all the same. If this address needs the token, check that the server verifies it.`;
  return [warning('accepted-anyway', message)];
}
