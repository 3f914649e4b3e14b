import type { Inspection, RequestReport } from '../../diagnosis/diagnosis.ts';
import { hasError, hasFailure } from '../../diagnosis/diagnosis.ts';
import { colors } from '../terminal.ts';
import { hintLines } from './hints.ts';
import { checkLines, count, findingLines, MARKS, marked, more, mostUrgent, type ViewOptions } from './layout.ts';
import { groupRequests, requestLines } from './request-view.ts';
import { tokenBlocks } from './token-list.ts';

const MAX_REQUESTS = 10;
const MAX_PAIRS = 5;

/** The report for people, a paragraph at a time: a summary, the requests, then each token. */
export function* render(inspection: Inspection, options: ViewOptions): Generator<string> {
  let gap = '';
  for (const lines of blocks(inspection, options)) {
    if (lines.length === 0) continue;
    yield `${gap}${lines.join('\n')}\n`;
    gap = '\n';
  }
}

function* blocks(inspection: Inspection, options: ViewOptions): Generator<string[]> {
  const { all } = options;
  const { tokens, requests, pairs } = inspection;
  if (tokens.length > 1 || requests.length > 1) yield summary(inspection);

  const groups = groupRequests(requests, all);
  const shown = mostUrgent(groups, all ? groups.length : MAX_REQUESTS, ({ request }) => urgencyOf(request));
  for (const group of shown) yield requestLines(group, inspection, { all, withChecks: all || groups.length === 1 });
  const sizeOf = (list: typeof groups): number => list.reduce((sum, { alike }) => sum + alike.length + 1, 0);
  yield more(sizeOf(groups) - sizeOf(shown), 'request');

  const shownPairs = mostUrgent(pairs, all ? pairs.length : MAX_PAIRS, (pair) => Number(hasError(pair)));
  for (const pair of shownPairs) {
    const title = `Tokens ${pair.access + 1} and ${pair.confirmation + 1}, as an access token and its confirmation`;
    yield [
      ...marked(hasError(pair) ? 'error' : 'good', title, ''),
      ...findingLines(pair.findings, '  '),
      ...checkLines(pair.checks, '  '),
    ];
  }
  yield more(pairs.length - shownPairs.length, 'pair');

  const suspects = new Set(shown.flatMap(({ request }) => (request.refusal ? request.tokens : [])));
  yield* tokenBlocks(inspection, suspects, options);
  yield hintLines(tokens);
}

const urgencyOf = ({ refusal, findings }: RequestReport): number => (refusal ? 2 : Math.min(findings.length, 1));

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
