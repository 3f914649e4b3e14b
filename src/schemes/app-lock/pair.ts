import type { Verified } from '../../tokens/report.ts';
import { CLOCK_SKEW_MS, firstError } from '../../tokens/verdict.ts';
import type { Binding, PairCheck } from '../scheme.ts';
import { bindingOf } from './confirmation.ts';

export type PairCode =
  | 'confirmation-missing'
  | 'confirmation-wrong-key'
  | 'confirmation-stale'
  | 'confirmation-unexpected'
  | 'confirmation-invalid'
  | 'multiple-bearer';

export interface PairLimits {
  skewMs: number;
  /** The server's own cap on a confirmation's age. */
  maxAgeMs: number;
}

export const DEFAULT_LIMITS: PairLimits = { skewMs: CLOCK_SKEW_MS, maxAgeMs: 300_000 };

export const NOT_A_CONFIRMATION = 'The token sent as a confirmation is of another type. Send an acc… token.';

function check(code: PairCode, label: string, problem: string | false): PairCheck {
  return { code, label, passed: !problem, problem: problem || null };
}

/** Exact near the limits, where a fraction of a second decides. */
function span(ms: number): string {
  if (ms >= 7_200_000) return `${Math.round(ms / 3_600_000)} h`;
  return ms >= 600_000 ? `${Math.round(ms / 60_000)} min` : `${Number((ms / 1000).toFixed(ms < 10_000 ? 2 : 0))} s`;
}

function checkConfirmation(binding: Binding, confirmation: Verified, at: number, limits: PairLimits): PairCheck[] {
  const { format, type, header, signer, signature, validFrom, validUntil } = confirmation;
  const flaw = firstError(confirmation);
  const form = 'The confirmation is well formed';
  if (format !== 'eat' || type !== 'confirmation' || header?.wrapperQid) {
    return [check('confirmation-invalid', form, NOT_A_CONFIRMATION)];
  }
  if (flaw || !signer || signature === 'invalid' || validFrom === null || validUntil === null) {
    return [check('confirmation-invalid', form, `The confirmation is not valid. ${flaw ?? 'Sign a new one.'}`)];
  }

  const byTtl = binding.ttlMs !== null && binding.ttlMs <= limits.maxAgeMs;
  const maxAge = Math.min(binding.ttlMs ?? limits.maxAgeMs, limits.maxAgeMs);
  const age = at - validFrom;
  return [
    check('confirmation-invalid', form, false),
    check(
      'confirmation-wrong-key',
      'It is signed by the key in cnf',
      signer.toLowerCase() !== binding.keyId &&
        `The confirmation is signed by ${signer}, but the access token names ${binding.keyId ?? 'a key that cannot be read'}. Get an access token for the current lock.`,
    ),
    check(
      'confirmation-stale',
      'It is not dated in the future',
      -age > limits.skewMs &&
        `The confirmation is dated ${span(-age)} in the future, and ${span(limits.skewMs)} is allowed. Check the signer's clock.`,
    ),
    check(
      'confirmation-stale',
      'It has not expired',
      at > validUntil && `The confirmation expired ${span(at - validUntil)} before the request. Sign a new one.`,
    ),
    check(
      'confirmation-stale',
      'It is young enough for cnf.ttl and the server',
      age > maxAge &&
        `The confirmation was ${span(age)} old, and ${byTtl ? 'cnf.ttl' : 'the server'} allows ${span(maxAge)}. Sign a new one.`,
    ),
  ];
}

/**
 * The app-lock checks on one request's distinct tokens; none when no lock is involved.
 * An access token's own signature and times are its report's business.
 */
export function checkPair(
  access: readonly Verified[],
  confirmations: readonly Verified[],
  at: number,
  limits: PairLimits = DEFAULT_LIMITS,
): PairCheck[] {
  const binding = access.map(bindingOf).find((named) => named !== null);
  if (!binding && confirmations.length === 0) return [];

  const present = check(
    'confirmation-missing',
    'A confirmation is present',
    confirmations.length === 0 &&
      'The access token is app-locked, but the request has no confirmation. Send it from the page that holds the lock, after lock.bind(token).',
  );
  if (!present.passed) return [present];

  const checks = [
    present,
    check(
      'multiple-bearer',
      'There is only one access token',
      access.length > 1 &&
        `The request has ${access.length} access tokens beside a confirmation. Send only the locked one.`,
    ),
    check(
      'confirmation-unexpected',
      'The access token names a key in cnf',
      !binding &&
        (access.length === 0
          ? 'The request has a confirmation but no access token. Send the access token with it.'
          : 'The request has a confirmation, but its access token names no key in cnf. Drop the confirmation, or issue the token with cnf.'),
    ),
  ];
  if (!binding) return checks;

  // A playlist can copy an old confirmation onto a URL, so one good confirmation among several is enough.
  const attempts = confirmations.map((confirmation) => checkConfirmation(binding, confirmation, at, limits));
  return checks.concat(attempts.find((attempt) => attempt.every(({ passed }) => passed)) ?? attempts[0] ?? []);
}
