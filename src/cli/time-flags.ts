// Times and durations, as flags take them.
import { UsageError } from './usage-error.ts';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

/** Milliseconds since 1970. A time with no zone is in UTC, so that a command means the same on every machine. */
export function parseTime(text: string): number {
  const [, date, time = '00:00', zone = 'Z'] = ISO_TIME.exec(text.trim()) ?? [];
  const ms = Date.parse(`${date}T${time}${/^[+-]/.test(zone) ? zone : 'Z'}`);
  // Date.parse turns 30 February into 2 March.
  if (Number.isNaN(ms) || new Date(`${date}T00:00Z`).toISOString().slice(0, 10) !== date) {
    throw new UsageError(`--at cannot read "${text}". Give an ISO 8601 time, such as 2026-01-31T12:00:00Z.`);
  }
  return ms;
}

const DAY_MS = 86_400_000;
const UNITS: [RegExp, number][] = [
  [/^ms$/, 1],
  [/^s(?:ec(?:ond)?s?)?$/, 1000],
  [/^m(?:in(?:ute)?s?)?$/, 60_000],
  [/^h(?:(?:ou)?rs?)?$/, 3_600_000],
  [/^d(?:ays?)?$/, DAY_MS],
  [/^w(?:eeks?)?$/, 7 * DAY_MS],
  [/^y(?:ears?)?$/, 365 * DAY_MS],
];
/** Further out, times in milliseconds would no longer have the 13 digits by which some formats know them. */
const LONGEST_MS = 200 * 365 * DAY_MS;
const TERM = /(\d+(?:\.\d+)?) ?([a-z]+) ?/g;

/** Milliseconds, from `10m`, `1h30m`, `2 days` or `-5m`. A bare number counts seconds. */
export function parseDuration(flag: string, text: string): number {
  const [, minus, rest = ''] = /^(-?)(.*)$/s.exec(text.trim().toLowerCase()) ?? [];
  const terms = /^\d+$/.test(rest) ? `${rest}s` : rest;
  let total = terms !== '' && terms.replace(TERM, '') === '' ? 0 : Number.NaN;
  for (const [, count, unit = ''] of terms.matchAll(TERM)) {
    total += Number(count) * (UNITS.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN);
  }
  if (total <= LONGEST_MS) return Math.round(minus ? -total : total);
  throw new UsageError(`${flag} needs a duration such as 90s, 10m, 1h30m or 7d, of 200 years at most.`);
}
