import type { Finding } from '../tokens/report.ts';
import type { Inspection } from './diagnosis.ts';
import { isRefused } from './wording.ts';

export const hasError = ({ findings }: { findings: readonly Finding[] }): boolean =>
  findings.some(({ severity }) => severity === 'error');

/** A token is invalid or out of date, or a request or a pair has an error. */
export function hasFailure({ tokens, requests, pairs }: Inspection): boolean {
  const fails = tokens.some(
    (token) => isRefused(token) && !token.findings.some(({ code }) => code === 'expiry-allowed'),
  );
  return fails || requests.some(hasError) || pairs.some(hasError);
}
