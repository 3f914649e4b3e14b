import type { Found, Span } from './found.ts';
import { fillsLine } from './layout.ts';
import { prefixesOf } from './prefixes.ts';
import { type Hit, rankOf, scan } from './scan.ts';
import { numberedCookies, spansIn } from './split-cookies.ts';
import { undoEscapes } from './unescape.ts';
import { unwrap } from './unwrap.ts';

/** Long text is searched in windows, so that memory does not grow with it. */
const WINDOW = 1 << 19;
/** A window reads on by the first of these, and by the second, which holds any token in any escaping, if it must. */
const OVERLAP = 1 << 14;
const WIDE_OVERLAP = 1 << 19;
const CONTEXT = 4096;
const SHORTEST_TOKEN = 18;
const NAME = /([\w$.-]{1,64})["']?\s{0,4}[:=]\s{0,4}\[?\s{0,16}["']?(?:[A-Za-z]{4,12} )?$/;

interface Ranked extends Found {
  rank: number;
}

/** Every token in a text, in order, each time that it stands there. */
export function findInText(text: string): Found[] {
  if (text.length < SHORTEST_TOKEN) return [];
  const found: Found[] = [];
  for (let from = 0; from < text.length; from += WINDOW) {
    const offset = Math.max(0, from - CONTEXT);
    for (const { rank: _, ...token } of findFrom(text, offset, from + WINDOW)) {
      const start = token.start + offset;
      if (start < Math.max(from, found.at(-1)?.end ?? 0) || start >= from + WINDOW) continue;
      const parts = token.parts.map((part) => ({ start: part.start + offset, end: part.end + offset }));
      found.push({ ...token, start, end: token.end + offset, parts });
    }
  }
  return found;
}

/** At least the tokens that start between `start` and `end`, placed from `start`. */
function findFrom(text: string, start: number, end: number): Ranked[] {
  const found = findInWindow(text.slice(start, end + OVERLAP));
  const last = found.findLast((token) => start + token.start < end);
  const mayGoOn = last && end + OVERLAP < text.length && start + (last.parts.at(-1) ?? last).end > end + OVERLAP / 2;
  return mayGoOn ? findInWindow(text.slice(start, end + WIDE_OVERLAP)) : found;
}

function findInWindow(text: string): Ranked[] {
  const found = findInOnePlace(text);
  const ranks = new Map(found.map(({ end, rank }) => [end, rank]));
  // Cookies are joined before they are unescaped, as a split can fall inside an escape.
  const split = numberedCookies(text).flatMap((values) =>
    findInOnePlace(values.map(({ start, end }) => text.slice(start, end)).join('')).flatMap((token) => {
      const parts = spansIn(values, token);
      const [first] = parts;
      if (!first || parts.length === 1) return [];
      const alone = ranks.get(first.end) ?? -1;
      const isSplit = token.rank > Math.max(alone, 0) || (alone < 2 && isFilled(values, parts));
      return isSplit || token.rank === 2 ? [{ ...token, ...first, parts, name: nameBefore(text, first.start) }] : [];
    }),
  );
  if (split.length === 0) return found;
  const taken = split.flatMap(({ parts }) => parts).sort(byStart);
  return [...split, ...outside(found, taken)].sort(byStart);
}

/** Whoever splits a cookie fills each part before starting the next. */
function isFilled(values: readonly Span[], parts: readonly Span[]): boolean {
  const lengths = values.slice(0, parts.length).map(({ start, end }) => end - start);
  return lengths.every((length, index) => length <= (lengths[index - 1] ?? length) + 8);
}

function findInOnePlace(written: string): Ranked[] {
  const { text, startOf, endOf } = undoEscapes(written);
  const single = scan(text);
  const wrapped = unwrap(text, single, (end) => fillsLine(written, endOf(end)));
  return [...wrapped, ...outside(single, wrapped)].sort(byStart).map((hit: Hit) => {
    const span = { start: startOf(hit.start), end: endOf(hit.end) };
    const prefixes = hit.format === 'arianee' ? prefixesOf(text.slice(0, hit.start), written.slice(0, span.start)) : [];
    return { raw: hit.raw, ...span, parts: [span], name: nameBefore(text, hit.start), prefixes, rank: rankOf(hit) };
  });
}

function nameBefore(text: string, start: number): string {
  return NAME.exec(text.slice(Math.max(0, start - 96), start))?.[1] ?? '';
}

const byStart = (a: Span, b: Span): number => a.start - b.start;

/** The spans that overlap none of `taken`. Both lists are in order. */
function outside<Item extends Span>(spans: readonly Item[], taken: readonly Span[]): Item[] {
  let next = 0;
  return spans.filter(({ start, end }) => {
    while ((taken[next]?.end ?? Number.POSITIVE_INFINITY) <= start) next++;
    return (taken[next]?.start ?? end) >= end;
  });
}
