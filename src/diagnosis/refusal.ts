import { schemeDemandingNonce, schemes } from '../schemes/schemes.ts';
import type { Finding } from '../tokens/report.ts';
import { warning } from '../tokens/verdict.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { type Acceptance, faultOf } from './acceptances.ts';
import { namesCause, statedError, wasAccepted, wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';
import { acceptedFor, explainUnexplained } from './unexplained.ts';
import { firstSentence } from './wording.ts';

/** Warnings that explain a refusal once there is one, the likeliest first. */
const SUSPECTS = [
  'lost-on-redirect',
  'token-mangled',
  'plus-in-query',
  'refresh-token-as-access',
  'id-token-as-access',
  'proof-as-access',
  'detached-mismatch',
];
/** Many servers let these pass, so they yield to a cause that the server names. */
const WEAK_SUSPECTS = [...schemes.flatMap(({ minorFaults }) => minorFaults), 'clock-skew', 'origin-mismatch'];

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
