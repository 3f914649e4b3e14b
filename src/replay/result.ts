import { replaceTokens } from '../traffic/find/replace.ts';
import { Redactor } from '../traffic/redact/text.ts';
import type { KeyRole } from './keys.ts';
import { SKIP_REASONS, type SkipCode } from './selection.ts';
import type { Delivery } from './transport.ts';
import type { Expectation, Variation } from './variations.ts';

/** Which request a row is about. */
export interface Subject {
  /** Its place among the exchanges that were given, from 0. */
  index: number;
  method: string;
  /** As captured, but for the target. It never holds a token that we signed. */
  url: string;
}

export interface ReplayResult extends Subject {
  variation: Variation;
  /** Null where there was no answer. */
  status: number | null;
  expected: Expectation;
  passed: boolean;
  /** What went wrong and what to do. Null when it passed. */
  failure: string | null;
  ms: number;
  delivery: Delivery | null;
}

export interface Skipped extends Subject {
  code: SkipCode;
}

export interface Run {
  /** In the order of the capture, each good request before its variations. */
  results: ReplayResult[];
  skipped: Skipped[];
  /** What fails the run as a whole. */
  problems: string[];
  /** Keys that were given, and fit no token. */
  unusedKeys: KeyRole[];
  /** What the user should know, such as a variation that the keys did not allow. */
  notes: string[];
}

/** A run as plain data: what `countersign replay --json` prints, and what `replay()` gives. */
export interface ReplayReport extends Pick<Run, 'problems' | 'notes'> {
  passed: boolean;
  results: Omit<ReplayResult, 'delivery'>[];
  skipped: (Skipped & { reason: string })[];
}

/** Nothing replayed is never a pass. */
export function hasPassed({ results, problems }: Pick<Run, 'results' | 'problems'>): boolean {
  return results.length > 0 && problems.length === 0 && results.every(({ passed }) => passed);
}

export function reportOf(run: Run): ReplayReport {
  return {
    passed: hasPassed(run),
    results: run.results.map(({ delivery: _, ms, ...result }) => ({ ...result, ms: Math.round(ms) })),
    skipped: run.skipped.map((request) => ({ ...request, reason: SKIP_REASONS[request.code] })),
    problems: run.problems,
    notes: run.notes,
  };
}

export function tally({ results }: Pick<ReplayReport, 'results'>): string {
  const passed = results.filter((result) => result.passed).length;
  return `${passed} passed, ${results.length - passed} failed`;
}

/** A request's name in a table or a CI log: short, and with no secret. A redactor is slow to make, so a list shares one. */
export function labelOf({ method, url }: Subject, redactor = new Redactor()): string {
  const short = replaceTokens(url.replace(/#.*/s, ''), { get: () => 'TOKEN' });
  return `${method} ${redactor.text(short).replace(/(?<==)REDACTED\b/g, 'TOKEN')}`;
}
