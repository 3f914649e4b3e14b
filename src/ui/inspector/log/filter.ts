import { computed, signal } from '@preact/signals';
import type { FormatName, Report, Verdict } from '../../../tokens/report.ts';
import { labelOf } from '../report/labels.ts';
import { outcomeOfRow, type Row, rowHasProblem, tokenHasProblem } from './row.ts';
import type { TokenRow } from './token-rows.ts';

export interface Criteria {
  text: string;
  format: FormatName | '';
  verdict: Verdict | '';
  problemsOnly: boolean;
}

export const NO_CRITERIA: Criteria = { text: '', format: '', verdict: '', problemsOnly: false };

function textOf(report: Report): string {
  const own = [labelOf(report), report.raw, report.signer, JSON.stringify(report.claims)].join('\n');
  return report.embedded ? `${own}\n${textOf(report.embedded)}` : own;
}

/** Answers are remembered, so that new traffic costs only its own rows, and a repeated token is searched once. */
function matcherFor({ text, format, verdict, problemsOnly }: Criteria) {
  const needle = text.trim().toLowerCase();
  const holds = (haystack: string): boolean => haystack.toLowerCase().includes(needle);
  const searched = new WeakMap<Row, boolean>();
  const searchedTokens = new Map<string, boolean>();

  function tokenHolds(report: Report): boolean {
    if (searchedTokens.size > 5000) searchedTokens.clear();
    const found = searchedTokens.get(report.raw) ?? holds(textOf(report));
    searchedTokens.set(report.raw, found);
    return found;
  }

  function rowHolds(row: Row): boolean {
    const { request, response } = row.exchange;
    const found =
      searched.get(row) ??
      (holds(`${request.method} ${request.url} ${response?.status ?? ''} ${outcomeOfRow(row).label}`) ||
        row.diagnosis.sightings.some(({ report }) => tokenHolds(report)));
    searched.set(row, found);
    return found;
  }

  const isOfKind = (report: Report): boolean =>
    (!format || report.format === format) && (!verdict || report.verdict === verdict);

  return {
    request: (row: Row): boolean =>
      (!problemsOnly || rowHasProblem(row)) &&
      (!(format || verdict) || row.diagnosis.sightings.some(({ report }) => isOfKind(report))) &&
      (!needle || rowHolds(row)),
    token: ({ report, issued, sent, places }: TokenRow): boolean =>
      (!problemsOnly || tokenHasProblem(report) || sent.some(({ row }) => rowHasProblem(row))) &&
      isOfKind(report) &&
      (!needle ||
        tokenHolds(report) ||
        places.some(holds) ||
        [issued, ...sent].some((use) => use && holds(use.row.exchange.request.url))),
  };
}

export function createFilter() {
  const criteria = signal(NO_CRITERIA);
  return { criteria, matches: computed(() => matcherFor(criteria.value)) };
}
