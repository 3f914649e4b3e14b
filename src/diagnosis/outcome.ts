import type { Finding } from '../tokens/report.ts';
import type { Inspection } from './diagnosis.ts';
import { mayHaveExpired } from './purpose.ts';
import { isRefused } from './wording.ts';

export const hasError = ({ findings }: { findings: readonly Finding[] }): boolean =>
  findings.some(({ severity }) => severity === 'error');

/** A token is invalid or out of date, or a request or a pair has an error. */
export function hasFailure({ tokens, requests, pairs }: Inspection): boolean {
  // Wherever else such a token was sent, that request has an error of its own.
  const excused = new Set(
    requests.flatMap(({ url, places }) =>
      places.filter((place) => mayHaveExpired(place, url)).map(({ token }) => token),
    ),
  );
  const fails = tokens.some((token, index) => isRefused(token) && !(token.verdict === 'expired' && excused.has(index)));
  return fails || requests.some(hasError) || pairs.some(hasError);
}
