import type { Report } from '../tokens/report.ts';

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
