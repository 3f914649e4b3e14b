// Joins a token that a terminal, an editor or a mail program wrapped over several lines. Runs of token characters on
// successive lines make a chain, and the lengths of its lines tell on which one the token ends.
import { MAX_TOKEN_LENGTH } from '../../tokens/limits.ts';
import { LOOK_BEHIND } from './endings.ts';
import type { Span } from './found.ts';
import { isInOtherBase64 } from './reading.ts';
import { candidatesAt, type Hit, hitAt, Starts } from './scan.ts';

/** How many lines are tried as a token's last. */
const MAX_ENDINGS = 12;
/** Joining may read this many times the text, so that hostile input stays linear. */
const WORK_FACTOR = 40;
const LEAST_WORK = 1 << 20;
const MAX_GLUE = 64;

/** The tokens in unescaped text that are wrapped over several lines. `hits` are those found in one piece. */
export function unwrap(text: string, hits: readonly Hit[], fillsLine: (end: number) => boolean): Hit[] {
  if (!MAY_BE_WRAPPED.test(text)) return [];
  const wrapped: Hit[] = [];
  const budget = { left: LEAST_WORK + WORK_FACTOR * text.length };
  for (const chain of chainsIn(text, hits)) {
    const lines = linesOf(text, chain, fillsLine);
    const joined = lines.map((line) => line.text).join('');
    let done = 0;
    let first = 0;
    let isDoubtful = false;
    for (const start of startsIn(joined, lines, budget)) {
      if ((start < done && !isDoubtful) || budget.left < 0) continue;
      while ((lines[first + 1]?.offset ?? joined.length) <= start) first++;
      let last = first;
      while ((lines[last + 1]?.offset ?? Number.POSITIVE_INFINITY) <= start + MAX_TOKEN_LENGTH) last++;
      budget.left -= last - first;
      let own = lines.slice(first, last + 1);
      let hit = joinFrom(text, joined, start, own, budget);
      if (hit && hit.state !== 'whole' && lines[last + 1] && start + hit.raw.length > (lines[last]?.offset ?? 0)) {
        // It goes on past the limit. All its lines belong to it, so that redaction leaves none behind.
        own = lines.slice(first);
        budget.left -= own.length;
        own = own.slice(0, Math.max(last - first, lastByLayout(text, own)) + 1);
        hit = { ...hit, state: 'damaged', raw: joined.slice(start, lines[first + own.length]?.offset) };
      }
      if (!hit || (start < done && hit.state === 'damaged')) continue;
      if (start < done) wrapped.pop();
      done = start + hit.raw.length;
      isDoubtful = false;
      const [from, to] = [own[0], own.findLast(({ offset }) => offset < done)];
      if (!from || !to || from === to) continue;
      wrapped.push({ ...hit, start: from.start + start - from.offset, end: to.start + done - to.offset });
      // A word on the line before a zauth token passes for the start of its signature.
      isDoubtful = hit.format === 'zauth' && hit.state === 'damaged';
    }
  }
  return wrapped;
}

/** Joining hides the boundary at the start of each line, so a token is looked for there on its own. */
function startsIn(joined: string, lines: Line[], budget: { left: number }): number[] {
  const starts = new Set<number>();
  for (const search = new Starts(joined); search.next(); ) starts.add(search.index);
  for (const { offset } of lines) {
    if (budget.left < 0) break;
    const [longest] = candidatesAt(joined.slice(offset, offset + MAX_TOKEN_LENGTH), 0);
    if (longest) starts.add(offset);
    budget.left -= longest?.length ?? 0;
  }
  return [...starts].sort((a, b) => a - b);
}

/** Tries the lines that the token may end on, the likeliest first. A whole token settles it; else the layout does. */
function joinFrom(text: string, joined: string, start: number, lines: Line[], budget: { left: number }): Hit | null {
  if (isInOtherBase64(joined.slice(start))) return null;
  const from = (lines[0]?.start ?? 0) + start - (lines[0]?.offset ?? 0);
  const before = text.slice(Math.max(0, from - LOOK_BEHIND), from);
  const endingOn = (last: number): Hit | null => {
    const line = lines[last];
    if (!line) return null;
    const candidate = joined.slice(start, line.offset + line.text.length);
    budget.left -= candidate.length;
    // What is glued to the last line belongs to the token too.
    const hit = hitAt(before + candidate + text.slice(line.end, line.end + MAX_GLUE), before.length);
    const isCutOff = hit?.format === 'zauth' && /^\.[a-z]+=/.test(joined.slice(start + hit.raw.length).slice(0, 8));
    const leavesDisclosure = hit?.state === 'whole' && /^~W[wy]/.test(joined.slice(start + hit.raw.length).slice(0, 3));
    return isCutOff || leavesDisclosure ? null : hit;
  };
  const byLayout = lastByLayout(text, lines);
  const likely = endingOn(byLayout);
  const seam = `${lines[byLayout]?.text.at(-1)} ${lines[byLayout + 1]?.text.slice(0, 2)}`;
  const hasMoreDisclosures = /^~ W|^. ~W/.test(seam);
  const goesOn = hasMoreDisclosures || /^\.|^. \./.test(seam);
  if (likely?.state === 'whole' && !goesOn) return likely;
  if (likely?.format === 'zauth' && likely.state === 'open' && byLayout > 0 && !goesOn && isShort(lines, byLayout))
    return likely;

  const near = [byLayout + 1, byLayout - 1].filter((last) => last > 0 && !goesOn);
  const others = new Set([...near, ...Array.from(lines.keys()).reverse()]);
  let sound = likely?.state === 'damaged' || hasMoreDisclosures ? null : likely;
  for (const last of [...others].slice(0, MAX_ENDINGS)) {
    const hit = last === byLayout ? likely : endingOn(last);
    if (hit?.state === 'whole') {
      // A line break at the dot does not make a part that was added a word of its own.
      const isAddedTo = last > 0 && last < byLayout && /^\.\w/.test(joined.slice(start + hit.raw.length));
      return (isAddedTo && likely) || hit;
    }
    if (hit?.state === 'open') sound ??= hit;
  }
  return sound ?? likely;
}

/** A run of token characters that may be one line of a wrapped token. */
export interface Fragment extends Span {
  /** It follows a line break, not just a space. */
  onNewLine: boolean;
}

const CHAR = '[\\w+/=.~-]';
const BLANK = '[ \\t\\xa0]';
/** A break, with what editors put around one: a continuation mark or the quotes of joined strings, then quoting or a margin. */
const LINE_BREAK =
  `["']?${BLANK}{0,200}(?:[\\\\^\`+↩⏎│|]${BLANK}{0,8})?(?:\\r{0,2}\\n|[\\r\\u2028])` +
  `(?:${BLANK}{0,80}[>|│#*;]){0,8}(?:\\r?\\n(?:${BLANK}{0,8}>){0,8})?${BLANK}{0,200}(?:(?://|\\+) )?["']?`;
const GAP = new RegExp(`(?:(${LINE_BREAK})|${BLANK}{1,8}(?:> )?)(?=${CHAR})`, 'y');
const RUN = new RegExp(`${CHAR}+`, 'y');
const IS_CHAR = new RegExp(CHAR);
/** A chain starts only at a run this long, as every wrapped token has one. */
const LONG_RUN = new RegExp(`${CHAR}{16}`, 'g');
/** Pasting into a one-line field turns each break into a space, so runs this long are also joined over a space. */
const MIN_BEFORE_SPACE = 32;
const MAY_BE_WRAPPED = new RegExp(`[\\r\\n\\u2028]|${BLANK}(?<=${CHAR}{${MIN_BEFORE_SPACE}}.)`);
const LOOK_BACK = new RegExp(`(?<=(${CHAR}{1,15})${LINE_BREAK})`, 'dy');

/** Runs that follow each other line after line. A token already found is not joined to what comes before it. */
function* chainsIn(text: string, hits: readonly Hit[]): Generator<Fragment[]> {
  // The tail of a wrapped zauth token can pass for a damaged one, and that of an SD-JWT is a JWT.
  const mayBeTail = ({ state, format, start, isKeyBinding }: Hit): boolean =>
    format === 'zauth' ? state === 'damaged' : isKeyBinding || (format === 'jwt' && text[start - 1] === '~');
  const stops = hits.filter((hit) => !mayBeTail(hit));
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
      // Only a further part, after a dot or an SD-JWT's tilde, can follow a whole token.
      if (fragment && wholeEnds.has(end) && !/^(?:\.|~[We])/.test(text.slice(fragment.start, fragment.start + 2)))
        fragment = null;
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

const MAX_WIDTH = 400;
const WORD = /^(?:[A-Z]?[a-z]+(?:-[a-z]+)*|[A-Z]+|[-=_+./~]+)\.*$/;

export interface Line extends Fragment {
  /** Where it starts in the joined text. */
  offset: number;
  text: string;
  /** How far it reaches from the start of its line, or of its own text after a space. */
  width: number;
  /** As written, escapes and all, it ends where the line above does. */
  isFlush: boolean;
}

function linesOf(text: string, chain: Fragment[], endsFlush: (end: number) => boolean): Line[] {
  let offset = 0;
  return chain.map(({ start, end, onNewLine }) => {
    const before = text.slice(Math.max(0, start - MAX_WIDTH), start);
    const margin = onNewLine ? before.length - before.lastIndexOf('\n') - 1 : 0;
    offset += end - start;
    return {
      start,
      end,
      onNewLine,
      offset: offset - (end - start),
      text: text.slice(start, end),
      width: margin + end - start,
      isFlush: endsFlush(end),
    };
  });
}

/** Whether a line ends at `end`, and is as long as the one above it. */
export function fillsLine(written: string, end: number): boolean {
  if (!/[\r\n]/.test(written.charAt(end))) return false;
  const near = written.slice(Math.max(0, end - 2 * MAX_WIDTH), end);
  const lineBreak = near.lastIndexOf('\n');
  if (lineBreak < 0) return false;
  const above = near.slice(0, near[lineBreak - 1] === '\r' ? lineBreak - 1 : lineBreak);
  return near.length - lineBreak === above.length - above.lastIndexOf('\n');
}

function isShort(lines: Line[], index: number): boolean {
  return (lines[index]?.width ?? 0) < (lines[index - 1]?.width ?? 0) && index > 1;
}

/** Wrapped lines are equally long, and the first shorter one is the last. */
function lastByLayout(text: string, lines: Line[]): number {
  const [first, second] = lines;
  if (!first || !second) return 0;
  // The first line may have lost its start in copying, or lack the indent of the others.
  const isFull =
    second.text.length >= 16 &&
    (second.width >= first.width || second.text.length >= (lines[2]?.text.length ?? Infinity));
  const full = isFull ? second : first;
  for (let last = 1; last < lines.length; last++) {
    const line = lines[last] as Line;
    if (!line.onNewLine) return last - 1;
    if (line.isFlush && line.text.length >= 16) continue;
    if (line.text.length > full.text.length && line.width > full.width) return last - 1;
    if (isFull && line.text.length === full.text.length) continue;
    // A short line is the token's end, unless it reads as the start of something else.
    const after = text.slice(line.end, line.end + 2);
    const isOther =
      WORD.test(line.text) || (line.text.length < 16 && (/^:\S/.test(after) || (last === 1 && /^ \S/.test(after))));
    return isOther ? last - 1 : last;
  }
  return lines.length - 1;
}
