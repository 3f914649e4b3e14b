import type { Surroundings } from '../../tokens/format.ts';
import { formats } from '../../tokens/formats.ts';
import { BoundedMap, detached } from '../bounded-map.ts';
import type { OnProgress } from '../progress.ts';
import { base64In, spanInRun } from './base64.ts';
import type { Found, Span } from './found.ts';
import { type Hit, rankOf, scan, scanJson } from './scan.ts';
import { type Unescaped, undoEscapes } from './unescape.ts';
import { fillsLine, unwrap } from './unwrap.ts';

/** Long text is searched in windows, so that memory does not grow with it. */
const WINDOW = 1 << 19;
/** How far a window reads past its end. Where a token may run on, the wide one holds any token in any escaping. */
const OVERLAP = 1 << 14;
const WIDE_OVERLAP = 1 << 19;
const CONTEXT = 4096;
const SHORTEST_TOKEN = 18;
/** Base64 nests: a Kubernetes secret can hold Docker's settings, which hold Basic credentials. */
const MAX_BASE64_DEPTH = 3;
/** Read backwards from the token: forwards, it would be tried at every character before it. */
const NAME = /(?<=([\w$.-]{1,64})["']?\s{0,4}[:=]\s{0,4}\[?\s{0,16}["']?(?:[A-Za-z]{4,12} )?)/y;

interface Ranked extends Found {
  rank: number;
}

// A capture repeats its headers in request after request. A text with no token is worth keeping only if it is short.
const searched = new BoundedMap<readonly Found[]>(1 << 17);
const MAX_KEPT = 1 << 13;
const MAX_KEPT_WITHOUT_TOKEN = 160;

/** Every token in a text, in order, each time that it stands there. */
export function findInText(text: string): Found[] {
  if (text.length < SHORTEST_TOKEN) return [];
  if (text.length > MAX_KEPT) return findOnce(text);
  const known = searched.get(text);
  if (known) return known.slice();
  const found = findOnce(detached(text));
  if (found.length > 0 || text.length <= MAX_KEPT_WITHOUT_TOKEN) searched.set(text, found.slice());
  return found;
}

/** The same, for a text that is unlikely to come again, such as a body. */
export const findOnce = (text: string, onProgress?: OnProgress): Found[] =>
  findAtDepth(text, 0, onProgress).map(({ rank: _, ...token }) => token);

type Whole = Pick<Found, 'raw' | 'name' | 'prefixes'>;
const LOCATING = formats.filter(({ locate }) => locate);

/** The tokens that `findInText` leaves alone, as they sign the text around them: signed URLs. */
export function locateInText(text: string, around: Surroundings = {}): Whole[] {
  const located: Whole[] = [];
  for (const format of LOCATING) {
    for (const { raw, name } of format.locate?.(text, around) ?? [])
      located.push({ raw: detached(raw), name, prefixes: [] });
  }
  return located;
}

/** `depth` counts the layers of base64 around the text. */
function findAtDepth(text: string, depth: number, onProgress?: OnProgress): Ranked[] {
  if (text.length < SHORTEST_TOKEN) return [];
  const found: Ranked[] = [];
  for (let from = 0; from < text.length; from += WINDOW) {
    onProgress?.(from, text.length);
    const offset = Math.max(0, from - CONTEXT);
    const moved = ({ start, end }: Span): Span => ({ start: start + offset, end: end + offset });
    for (const token of findFrom(text, offset, from + WINDOW, depth)) {
      const start = token.start + offset;
      if (start < Math.max(from, found.at(-1)?.end ?? 0) || start >= from + WINDOW) continue;
      const carrier = token.carrier && { carrier: token.carrier.map(moved) };
      found.push({ ...token, ...moved(token), parts: token.parts.map(moved), ...carrier });
    }
  }
  return found;
}

/** At least the tokens that start between `start` and `end`, placed from `start`. */
function findFrom(text: string, start: number, end: number, depth: number): Ranked[] {
  const found = findInWindow(text.slice(start, end + OVERLAP), depth);
  const last = found.findLast((token) => start + token.start < end);
  const reach = (last?.carrier ?? last?.parts)?.at(-1)?.end ?? 0;
  const mayGoOn = end + OVERLAP < text.length && start + reach > end + OVERLAP / 2;
  return mayGoOn ? findInWindow(text.slice(start, end + WIDE_OVERLAP), depth) : found;
}

function findInWindow(text: string, depth: number): Ranked[] {
  const found = findInOnePlace(text, depth);
  const cookies = numberedCookies(text);
  if (cookies.length === 0) return found;
  const ranks = new Map(found.map(({ end, rank }) => [end, rank]));
  // Cookies are joined before they are unescaped, as a split can fall inside an escape.
  const split = cookies.flatMap((values) =>
    findInOnePlace(values.map(({ start, end }) => text.slice(start, end)).join(''), depth).flatMap((token) => {
      const parts = spansIn(values, token);
      const carrier = token.carrier?.flatMap((span) => spansIn(values, span));
      const [first] = parts;
      if (!first || (carrier ?? parts).length === 1) return [];
      const alone = ranks.get(first.end) ?? -1;
      const isSplit = token.rank > Math.max(alone, 0) || (alone < 2 && isFilled(values, carrier ?? parts));
      if (!isSplit && token.rank < 2) return [];
      return [{ ...token, ...first, parts, ...(carrier ? { carrier } : { name: nameBefore(text, first.start) }) }];
    }),
  );
  if (split.length === 0) return found;
  const taken = split.flatMap(({ parts, carrier }) => carrier ?? parts).sort(byStart);
  return [...split, ...outside(found, taken)].sort(byStart);
}

/** Whoever splits a cookie fills each part before starting the next. */
function isFilled(values: readonly Span[], parts: readonly Span[]): boolean {
  const lengths = values.slice(0, parts.length).map(({ start, end }) => end - start);
  return lengths.every((length, index) => length <= (lengths[index - 1] ?? length) + 8);
}

/** The strings of a JWS in JSON can hold escapes that it signs, so it is read with as few of them undone as will do. */
function findInOnePlace(written: string, depth: number): Ranked[] {
  const view = undoEscapes(written);
  let found = findInUnescaped(written, view, depth);
  for (let layer = view.outer; layer; layer = layer.outer) {
    const { text, startOf, endOf } = layer;
    const inJson = scanJson(text).map((hit): Ranked => {
      const span = { start: startOf(hit.start), end: endOf(hit.end) };
      return {
        raw: hit.raw,
        ...span,
        parts: [span],
        name: nameBefore(text, hit.start),
        prefixes: [],
        rank: rankOf(hit),
      };
    });
    if (inJson.length > 0) found = [...inJson, ...outside(found, inJson)].sort(byStart);
  }
  return found;
}

function findInUnescaped(written: string, { text, startOf, endOf }: Unescaped, depth: number): Ranked[] {
  const asWritten = ({ start, end }: Span): Span => ({ start: startOf(start), end: endOf(end) });
  const single = scan(text);
  const hits = withWrapped(text, single, (end) => fillsLine(written, endOf(end)));
  const plain = hits.map((hit: Hit): Ranked => {
    const span = asWritten(hit);
    const prefixes = hit.format === 'arianee' ? prefixesOf(text.slice(0, hit.start), written.slice(0, span.start)) : [];
    return { raw: hit.raw, ...span, parts: [span], name: nameBefore(text, hit.start), prefixes, rank: rankOf(hit) };
  });
  if (depth === MAX_BASE64_DEPTH) return plain;

  // Only between the tokens: their own parts are base64 too.
  const encoded: Ranked[] = [];
  for (let index = 0; index <= hits.length; index++) {
    for (const run of base64In(text, index > 0 ? hits[index - 1]?.end : 0, hits[index]?.start)) {
      const place = spanInRun(run);
      for (const token of findAtDepth(run.plain, depth + 1)) {
        const span = asWritten(place(token));
        const name = token.name || nameBefore(text, run.start);
        encoded.push({ ...token, ...span, parts: [span], carrier: [asWritten(run)], name });
      }
    }
  }
  return encoded.length === 0 ? plain : [...plain, ...encoded].sort(byStart);
}

function withWrapped(text: string, single: Hit[], endsFlush: (end: number) => boolean): Hit[] {
  const joined = unwrap(text, single, endsFlush);
  if (joined.length === 0) return single;
  // The wrapped strings of a token in JSON are no tokens of their own.
  const inJson = single.filter(({ raw }) => raw.startsWith('{'));
  const wrapped = outside(joined, inJson);
  return [...wrapped, ...outside(single, wrapped)].sort(byStart);
}

function nameBefore(text: string, start: number): string {
  NAME.lastIndex = start;
  return NAME.exec(text)?.[1] ?? '';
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

/** `name.0=`, `name_1=` or `name2=`, after a semicolon, a header's colon or a quote. */
const COOKIE = /=(?<=(?:^|[\s;:'"])([\w.$-]{1,128})=)"?([^\s;,'"]+)/g;
const NUMBERED = /^(.*?)(?:[._-]?(\d{1,2}))?$/;
const HAS_SECOND_PART = /[12]=(?<=[\w.-][12]=)"?[^\s;,'"]/;

/** The values of cookies that differ only in a number, each set in the order of its numbers. */
function numberedCookies(text: string): Span[][] {
  if (!HAS_SECOND_PART.test(text)) return [];
  const sets: Map<number, Span>[] = [];
  const open = new Map<string, Map<number, Span>>();
  for (const match of text.matchAll(COOKIE)) {
    const [, stem = '', digits] = NUMBERED.exec(match[1] ?? '') ?? [];
    // The first part may have no number.
    const number = digits === undefined ? -1 : Number(digits);
    let set = open.get(stem);
    if (!set || set.has(number)) {
      set = new Map();
      open.set(stem, set);
    }
    const end = match.index + match[0].length;
    set.set(number, { start: end - (match[2]?.length ?? 0), end });
    if (set.size === 2) sets.push(set);
  }
  return sets.map((set) => [...set].sort(([a], [b]) => a - b).map(([, span]) => span));
}

/** The stretches of the text that a span of the joined `values` comes from. */
function spansIn(values: readonly Span[], { start, end }: Span): Span[] {
  let offset = 0;
  return values.flatMap((value) => {
    const shift = value.start - offset;
    offset += value.end - value.start;
    const part = { start: Math.max(value.start, start + shift), end: Math.min(value.end, end + shift) };
    return part.start < part.end ? [part] : [];
  });
}

const REACH = 2048;
const MAX_PREFIXES = 24;
/** What a signed text may start after, the likeliest first. */
const OPENERS = [/^/g, /["'“‘`]/g, /(?:bearer |=)/gi, /\n/g, /(?:: |> ?|\] |\t|, ?)/g, / /g];

/** The texts that an Arianee signature may cover, given what stands before the token, unescaped and as written. */
function prefixesOf(unescaped: string, written: string): string[] {
  const prefixes = new Set<string>();
  const befores = new Set([unescaped.slice(-REACH), written.slice(-REACH)]);
  for (const opener of OPENERS) {
    for (const before of befores) {
      const starts = Array.from(before.matchAll(opener), (match) => match.index + match[0].length);
      for (const start of starts.slice(-8).reverse()) {
        const prefix = before.slice(start);
        // Saving a file can change its line ends, and a form writes a space as a plus.
        for (const form of [prefix, prefix.replaceAll('\r\n', '\n'), prefix.replaceAll('+', ' ')]) {
          if (form !== '' && !/^bearer $/i.test(form)) prefixes.add(form);
        }
        if (prefixes.size >= MAX_PREFIXES) return [...prefixes];
      }
    }
  }
  return [...prefixes];
}
