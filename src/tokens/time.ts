import type { Exact, ExactClaims } from './claims.ts';
import type { TimeUnit } from './format.ts';
import { error } from './proof.ts';
import type { Finding } from './report.ts';

export const hasThirteenDigits = (value: Exact | undefined): boolean =>
  typeof value === 'number' && value >= 1e12 && value < 1e13;

export const millisecondsPer = (unit: TimeUnit, value: Exact | undefined): number =>
  unit === 'milliseconds' || (unit === 'either' && hasThirteenDigits(value)) ? 1 : 1000;

/** A time claim in milliseconds since 1970, or null if it is no number. zauth writes its numbers as text. */
export function timeOf(value: Exact | undefined, unit: TimeUnit): number | null {
  const isNumber = typeof value === 'number' || typeof value === 'bigint';
  if (!isNumber && !(typeof value === 'string' && /^\d{1,20}$/.test(value))) return null;
  return Math.round(Number(value) * millisecondsPer(unit, Number(value)));
}

/** A time that is no number would otherwise pass for a token that never expires. */
export function timesThatAreNoNumbers(claims: ExactClaims, names: readonly string[]): Finding[] {
  return names
    .filter((name) => !['undefined', 'number', 'bigint'].includes(typeof claims[name]))
    .map((name) => error('bad-claim', `The claim ${name} must be a number: a time since 1970, without quotes.`));
}
