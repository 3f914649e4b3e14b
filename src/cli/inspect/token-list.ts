import type { Inspection } from '../../diagnosis/diagnosis.ts';
import { visible } from '../../diagnosis/visible.ts';
import { isRefused } from '../../diagnosis/wording.ts';
import { schemeOfProof } from '../../schemes/schemes.ts';
import { expiry } from '../../tokens/time.ts';
import { more, mostUrgent, shorten, utc, type ViewOptions } from './layout.ts';
import { headline, type Row, type TokenContext, tokenLines } from './token-view.ts';

const MAX_IN_FULL = 5;
const MAX_IN_BRIEF = 10;

interface Use {
  /** The number of the first request that has the token. */
  first: number;
  times: number;
  isSent: boolean;
}

/** The tokens that matter most in full, and others in a line each. `suspects` are those of refused requests. */
export function* tokenBlocks(
  { tokens, requests }: Inspection,
  suspects: ReadonlySet<number>,
  { all, now }: ViewOptions,
): Generator<string[]> {
  const uses = usesOf(requests);
  const isSingle = tokens.length === 1 && requests.length === 0;
  const entries = tokens.map((token, index) => {
    const at = Date.parse(token.judgedAt);
    const event = at === now ? null : uses.get(index)?.isSent ? 'first sent' : 'received';
    const context: TokenContext = { at, event, all, ...(!isSingle && { title: `Token ${index + 1}` }) };
    // A stream has a new proof every few seconds, and all look alike.
    const urgency = 4 * Number(suspects.has(index)) + 2 * Number(isRefused(token)) + Number(!schemeOfProof(token));
    return { token, use: uses.get(index), context, urgency };
  });
  const showsAll = all || entries.length <= MAX_IN_FULL;
  const inFull = new Set(
    showsAll
      ? entries
      : mostUrgent(
          entries.filter(({ urgency }) => urgency > 0),
          MAX_IN_FULL,
          ({ urgency }) => urgency,
        ),
  );

  for (const { token, use, context } of inFull) {
    const today = expiry(token, now);
    const rows: Row[] = [
      [
        'Judged at',
        context.event && utc(token.judgedAt),
        `when ${context.event}${today ? `; as of now, it ${today}` : ''}`,
      ],
      [
        'Seen in',
        use && requests.length > 1 ? `request ${use.first}${use.times > 1 ? ` and ${use.times - 1} more` : ''}` : null,
      ],
      ['Token', isSingle ? null : visible(all ? token.raw : shorten(token.raw, 60))],
    ];
    yield tokenLines(token, { ...context, rows });
  }
  const others = entries.filter((entry) => !inFull.has(entry));
  const inBrief = mostUrgent(others, MAX_IN_BRIEF, ({ urgency }) => urgency);
  yield [
    ...inBrief.map(({ token, context }) => headline(token, context)),
    ...more(others.length - inBrief.length, 'token'),
  ];
}

function usesOf(requests: Inspection['requests']): Map<number, Use> {
  const uses = new Map<number, Use>();
  for (const [index, { tokens, places }] of requests.entries()) {
    const sent = new Set(places.filter(({ side }) => side === 'request').map(({ token }) => token));
    for (const token of tokens) {
      const { first = index + 1, times = 0, isSent = false } = uses.get(token) ?? {};
      uses.set(token, { first, times: times + 1, isSent: isSent || sent.has(token) });
    }
  }
  return uses;
}
