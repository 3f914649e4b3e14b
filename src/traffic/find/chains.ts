import type { Span } from './found.ts';
import type { Hit } from './scan.ts';

/** A run of token characters that may be one line of a wrapped token. */
export interface Fragment extends Span {
  /** It follows a line break, not just a space. */
  onNewLine: boolean;
}

const CHAR = '[\\w+/=.-]';
const BLANK = '[ \\t\\xa0]';
/** A break, with what editors put around one: a continuation mark or the quotes of joined strings, then quoting or a margin. */
const LINE_BREAK =
  `["']?${BLANK}{0,200}(?:[\\\\^\`+↩⏎│|]${BLANK}{0,8})?(?:\\r{0,2}\\n|[\\r\\u2028])` +
  `(?:${BLANK}{0,80}[>|│#*;]){0,8}(?:\\r?\\n(?:${BLANK}{0,8}>){0,8})?${BLANK}{0,200}(?:(?://|\\+) )?["']?`;
const GAP = new RegExp(`(?:(${LINE_BREAK})|${BLANK}{1,8}(?:> )?)(?=${CHAR})`, 'y');
const RUN = new RegExp(`${CHAR}+`, 'y');
const IS_CHAR = new RegExp(CHAR);
/** Every wrapped token has a line this long. */
const LONG_RUN = new RegExp(`${CHAR}{16}`, 'g');
/** A field for one line turns each break into a space. Only long runs are joined over one. */
const MIN_BEFORE_SPACE = 32;
const LOOK_BACK = new RegExp(`(?<=(${CHAR}{1,15})${LINE_BREAK})`, 'dy');

/** Runs that follow each other line after line. A token already found is not joined to what comes before it. */
export function* chainsIn(text: string, hits: readonly Hit[]): Generator<Fragment[]> {
  // The tail of a wrapped zauth token can pass for a damaged one.
  const stops = hits.filter(({ state, format }) => state !== 'damaged' || format !== 'zauth');
  const wholeEnds = new Set(hits.filter(({ state }) => state === 'whole').map(({ end }) => end));
  const longRuns = new RegExp(LONG_RUN);
  let nextStop = 0;
  let done = 0;
  for (let match = longRuns.exec(text); match; match = longRuns.exec(text)) {
    let chain = shortLineBefore(text, match.index, done);
    let fragment: Fragment | null = runAt(text, match.index, true);
    while (fragment) {
      const { start, end }: Span = fragment;
      for (let stop = stops[nextStop]; stop && stop.start < end; stop = stops[++nextStop]) {
        if (stop.start < start) continue;
        if (stop.start > fragment.start) chain.push({ ...fragment, end: stop.start });
        if (chain.length > 1) yield chain;
        chain = [];
        fragment = { start: stop.start, end, onNewLine: true };
      }
      chain.push(fragment);
      done = end;
      fragment = runAfter(text, { start, end });
      // Only a further part, after a dot, can follow a whole token.
      if (fragment && wholeEnds.has(end) && text[fragment.start] !== '.') fragment = null;
    }
    if (chain.length > 1) yield chain;
    longRuns.lastIndex = done;
  }
}

function runAt(text: string, start: number, onNewLine: boolean): Fragment {
  RUN.lastIndex = start;
  RUN.test(text);
  return { start, end: RUN.lastIndex, onNewLine };
}

function runAfter(text: string, { start, end }: Span): Fragment | null {
  GAP.lastIndex = end;
  const gap = GAP.exec(text);
  const onNewLine = gap?.[1] !== undefined;
  return gap && (onNewLine || end - start >= MIN_BEFORE_SPACE) ? runAt(text, GAP.lastIndex, onNewLine) : null;
}

/** A token can start just before the end of a line. */
function shortLineBefore(text: string, start: number, done: number): Fragment[] {
  if (start === 0 || IS_CHAR.test(text.charAt(start - 1))) return [];
  LOOK_BACK.lastIndex = start;
  const [from = -1, end = -1] = LOOK_BACK.exec(text)?.indices?.[1] ?? [];
  return from >= done ? [{ start: from, end, onNewLine: true }] : [];
}
