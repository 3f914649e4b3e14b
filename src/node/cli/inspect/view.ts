import type { Inspection, RequestReport } from '../../../diagnosis/diagnosis.ts';
import { hasError, hasFailure } from '../../../diagnosis/outcome.ts';
import { expiry } from '../../../diagnosis/time.ts';
import { visible } from '../../../diagnosis/visible.ts';
import { isRefused } from '../../../diagnosis/wording.ts';
import { colors } from '../terminal.ts';
import { hintLines } from './hints.ts';
import { checkLines, count, findingLines, MARKS, marked, shorten, utc } from './layout.ts';
import { groupRequests, requestLines } from './request-view.ts';
import { type Row, tokenLines } from './token-view.ts';

const MAX_REQUESTS = 10;
const MAX_TOKENS = 5;

interface ViewOptions {
  all: boolean;
  /** When the command ran, or `--at`. */
  now: number;
}

/** The report for people, a paragraph at a time: a summary, the requests, then each token. */
export function* render(inspection: Inspection, options: ViewOptions): Generator<string> {
  let gap = '';
  for (const lines of blocks(inspection, options)) {
    if (lines.length === 0) continue;
    yield `${gap}${lines.join('\n')}\n`;
    gap = '\n';
  }
}

function* blocks(inspection: Inspection, { all, now }: ViewOptions): Generator<string[]> {
  const { tokens, requests, pairs } = inspection;
  const isSingle = tokens.length === 1 && requests.length === 0;
  if (tokens.length > 1 || requests.length > 1) yield summary(inspection);

  const groups = groupRequests(requests, all);
  const shown = mostUrgent(groups, all ? groups.length : MAX_REQUESTS, ({ request }) => urgencyOf(request));
  for (const group of shown) yield requestLines(group, inspection, { all, withChecks: all || groups.length === 1 });
  const sizeOf = (list: typeof groups): number => list.reduce((sum, { alike }) => sum + alike.length + 1, 0);
  yield more(sizeOf(groups) - sizeOf(shown), 'request');

  const shownPairs = mostUrgent(pairs, all ? pairs.length : MAX_TOKENS, (pair) => Number(hasError(pair)));
  for (const pair of shownPairs) {
    const title = `Tokens ${pair.access + 1} and ${pair.confirmation + 1}, as an access token and its confirmation`;
    yield [
      ...marked(hasError(pair) ? 'error' : 'good', title, ''),
      ...findingLines(pair.findings, '  '),
      ...checkLines(pair.checks, '  '),
    ];
  }
  yield more(pairs.length - shownPairs.length, 'pair');

  const uses = usesOf(inspection);
  const suspects = new Set(shown.flatMap(({ request }) => (request.refusal ? request.tokens : [])));
  const urgency = ([index, token]: [number, Inspection['tokens'][number]]): number =>
    2 * Number(suspects.has(index)) + Number(isRefused(token));
  const shownTokens = mostUrgent([...tokens.entries()], all ? tokens.length : MAX_TOKENS, urgency);
  for (const [index, token] of shownTokens) {
    const at = Date.parse(token.judgedAt);
    const today = expiry(token, now);
    const rows: Row[] = [
      ['Judged', at === now ? null : utc(token.judgedAt), `when first seen${today ? `; as of now, it ${today}` : ''}`],
      ['Seen in', requests.length > 1 ? (uses[index] ?? null) : null],
      ['Token', isSingle ? null : all ? visible(token.raw) : shorten(visible(token.raw), 60)],
    ];
    yield tokenLines(token, { at, all, rows, isPast: at !== now, ...(!isSingle && { title: `Token ${index + 1}` }) });
  }
  yield more(tokens.length - shownTokens.length, 'token');
  yield hintLines(tokens);
}

const urgencyOf = ({ refusal, findings }: RequestReport): number => (refusal ? 2 : Math.min(findings.length, 1));

/** At most `limit` of them, in their own order. */
function mostUrgent<Item>(items: readonly Item[], limit: number, urgency: (item: Item) => number): Item[] {
  const kept = new Set(items.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, limit));
  return items.filter((item) => kept.has(item));
}

function more(hidden: number, noun: string): string[] {
  return hidden > 0 ? [colors.dim(`… and ${count(hidden, `more ${noun}`)}. Add --all to list them.`)] : [];
}

function summary(inspection: Inspection): string[] {
  const { tokens, requests, pairs } = inspection;
  const verdicts = new Map<string, number>();
  for (const { verdict } of tokens) verdicts.set(verdict, (verdicts.get(verdict) ?? 0) + 1);
  const tally = Array.from(verdicts, ([verdict, number]) => `${number} ${verdict.replaceAll('-', ' ')}`).join(', ');
  const failing = requests.filter(hasError).length;
  const refused = requests.filter((request) => request.refusal && !hasError(request)).length;
  const states = [
    failing > 0 && `${failing} with an error`,
    refused > 0 && `${refused} refused with no error found`,
  ].filter(Boolean);
  const isDoubtful = refused > 0 || verdicts.has('unverified') || tokens.length === 0;
  const [mark, paint] = MARKS[hasFailure(inspection) ? 'error' : isDoubtful ? 'unknown' : 'good'];
  const parts = [
    requests.length > 0 && count(requests.length, 'request') + (states.length > 0 ? `: ${states.join(', ')}` : ''),
    pairs.some(hasError) && 'A server would refuse a pair',
    count(tokens.length, 'token') + (tally && `: ${tally}`),
  ];
  return [colors.bold(`${paint(mark)} ${parts.filter(Boolean).join(' · ')}`)];
}

/** For each token, the first request that has it and how many others do. */
function usesOf({ tokens, requests }: Inspection): (string | null)[] {
  const uses = tokens.map(() => ({ first: 0, times: 0 }));
  for (const [index, request] of requests.entries()) {
    for (const use of request.tokens.flatMap((token) => uses[token] ?? [])) {
      use.first ||= index + 1;
      use.times++;
    }
  }
  return uses.map(({ first, times }) =>
    times === 0 ? null : `request ${first}${times > 1 ? ` and ${times - 1} more` : ''}`,
  );
}
