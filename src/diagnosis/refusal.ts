import { warning } from '../tokens/proof.ts';
import type { Finding } from '../tokens/report.ts';
import type { Exchange, HttpResponse } from '../traffic/exchange.ts';
import { headerValues } from '../traffic/headers.ts';
import type { JudgedSighting } from './diagnosis.ts';
import { explainUnexplained } from './unexplained.ts';
import { firstSentence } from './wording.ts';

/** Warnings that explain a refusal once there is one, the likeliest first. */
const SUSPECTS = ['lost-on-redirect', 'token-mangled', 'plus-in-query', 'dpop-stale', 'clock-skew', 'origin-mismatch'];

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
  if (!response || !isRefusal(response)) return null;
  if (wantsNonce(response)) return 'The server wants a new DPoP proof, with the nonce from its DPoP-Nonce header.';
  return suspects[0] ? firstSentence(suspects[0].message) : explainUnexplained(request, response, sent);
}

/** RFC 9449, sections 8 and 9: a token endpoint asks with 400, a resource server with 401. */
function wantsNonce({ headers, body }: HttpResponse): boolean {
  return [...headerValues(headers, 'www-authenticate'), body].some(
    (text) => typeof text === 'string' && text.includes('"use_dpop_nonce"'),
  );
}

function isRefusal(response: HttpResponse): boolean {
  return response.status === 401 || response.status === 403 || (response.status === 400 && wantsNonce(response));
}

/** A success in spite of an error can mean that the server skips a check. */
export function acceptedAnyway({ request, response, cached }: Exchange, findings: readonly Finding[]): Finding[] {
  const succeeded =
    response && response.status >= 200 && response.status < 300 && !cached && request.method !== 'OPTIONS';
  if (!succeeded || !findings.some(({ severity }) => severity === 'error')) return [];
  const message = `The server answered ${response.status} all the same. If this address needs the token, check that the server verifies it.`;
  return [warning('accepted-anyway', message)];
}
