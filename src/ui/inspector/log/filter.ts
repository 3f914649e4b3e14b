import { computed, signal } from '@preact/signals';
import type { FormatName, Report, Verdict } from '../../../tokens/report.ts';
import { labelOf } from '../report/labels.ts';
import { type Row, tokenHasProblem } from './row.ts';
import type { TokenRow } from './token-rows.ts';

export interface Criteria {
  text: string;
  format: FormatName | '';
  verdict: Verdict | '';
  problemsOnly: boolean;
}

export const NO_CRITERIA: Criteria = { text: '', format: '', verdict: '', problemsOnly: false };

function remembered<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => known.get(key) ?? (known.set(key, make(key)).get(key) as Value);
}

const wordsIn = remembered((report: Report): string => {
  const own = [labelOf(report), report.verdict, report.signer, JSON.stringify(report.claims)].join('\n').toLowerCase();
  return report.embedded ? `${own}\n${wordsIn(report.embedded)}` : own;
});

function matcherFor({ text, format, verdict, problemsOnly }: Criteria) {
  const exact = text.trim();
  const needle = exact.toLowerCase();
  // Case counts in a token's own text, where a short word in any case would turn up by chance.
  const tokenHolds = remembered((report: Report) => wordsIn(report).includes(needle) || report.raw.includes(exact));
  const isOfKind = (report: Report): boolean =>
    (!format || report.format === format) && (!verdict || report.verdict === verdict);

  return {
    request: ({ hasProblem, words, diagnosis: { sightings } }: Row): boolean =>
      (!problemsOnly || hasProblem) &&
      (!(format || verdict) || sightings.some(({ report }) => isOfKind(report))) &&
      (!needle || words.includes(needle) || sightings.some(({ report }) => tokenHolds(report))),
    token: ({ report, issued, sent, places }: TokenRow): boolean =>
      (!problemsOnly || tokenHasProblem(report) || sent.some(({ row }) => row.hasProblem)) &&
      isOfKind(report) &&
      (!needle ||
        tokenHolds(report) ||
        places.some((place) => place.toLowerCase().includes(needle)) ||
        !!issued?.row.words.includes(needle) ||
        sent.some(({ row }) => row.words.includes(needle))),
  };
}

export function createFilter() {
  const criteria = signal(NO_CRITERIA);
  return { criteria, matches: computed(() => matcherFor(criteria.value)) };
}
