import type { PairCheck } from '../../../schemes/scheme.ts';
import type { Finding, Report } from '../../../tokens/report.ts';

/** Each log has an examiner of its own, so that a file's redirects never mix with live traffic. */
export type LogName = 'live' | 'file' | 'paste';

/** More would take too long to copy from the worker in one task. */
export const MAX_LOOSE_TOKENS = 2000;

/** A token outside any request. */
export interface LooseToken {
  report: Report;
  judgedAt: number;
  /** Such as a storage key; empty for a plain text. */
  place: string;
}

export interface Loose {
  tokens: LooseToken[];
  /** `access` and `confirmation` are indexes into `tokens`. */
  pairs: { access: number; confirmation: number; checks: PairCheck[]; findings: Finding[] }[];
  /** About the input itself, such as a HAR that is cut off. */
  problems: string[];
}

export const NOTHING_LOOSE: Loose = { tokens: [], pairs: [], problems: [] };
