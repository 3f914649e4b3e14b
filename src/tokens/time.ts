import type { Exact, ExactClaims } from './claims.ts';
import type { TimeUnit } from './format.ts';
import type { Finding, Report } from './report.ts';
import { error } from './verdict.ts';

export const hasThirteenDigits = (value: Exact | undefined): boolean =>
  typeof value === 'number' && value >= 1e12 && value < 1e13;

export const millisecondsPer = (unit: TimeUnit, value: Exact | undefined): number =>
  unit === 'milliseconds' || (unit === 'either' && hasThirteenDigits(value)) ? 1 : 1000;

/** A time claim in milliseconds since 1970, or null if it is no time. zauth writes its numbers as text. */
export function timeOf(value: Exact | undefined, unit: TimeUnit): number | null {
  if (unit === 'iso') return typeof value === 'string' && !Number.isNaN(Date.parse(value)) ? Date.parse(value) : null;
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

/** Each unit takes over at two of it, so that rounding never hides much: "90 s", then "2 min". */
const UNITS = [
  ['years', 365.25 * 86_400_000],
  ['days', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

/** A length of time, such as "4 min". The sign is ignored. */
export function duration(ms: number): string {
  const length = Math.abs(ms);
  if (length > 0 && length < 1000) return `${Math.ceil(length)} ms`;
  const [unit, size] = UNITS.find(([, size]) => length >= 2 * size) ?? ['s', 1000];
  return `${Math.round(length / size)} ${unit}`;
}

/** "in 4 min" or "3 days ago", as seen from `from`. */
export function relativeTime(time: number, from: number): string {
  if (time === from) return 'just now';
  return time > from ? `in ${duration(time - from)}` : `${duration(from - time)} ago`;
}

/** "expires in 4 min" or "expired 3 days ago"; null for a token with no expiry. */
export function expiry({ expiresAt }: Pick<Report, 'expiresAt'>, from: number): string | null {
  if (expiresAt === null) return null;
  const time = Date.parse(expiresAt);
  return `${time > from ? 'expires' : 'expired'} ${relativeTime(time, from)}`;
}
