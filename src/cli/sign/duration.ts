import { UsageError } from '../usage-error.ts';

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
