import type { Span } from './found.ts';

/** `name.0=`, `name_1=` or `name2=`, after a semicolon, a header's colon or a quote. */
const COOKIE = /=(?<=(?:^|[\s;:'"])([\w.$-]{1,128})=)"?([^\s;,'"]+)/g;
const NUMBERED = /^(.*?)(?:[._-]?(\d{1,2}))?$/;
const HAS_SECOND_PART = /[12]=(?<=[\w.-][12]=)"?[^\s;,'"]/;

/** The values of cookies that differ only in a number, each set in the order of its numbers. */
export function numberedCookies(text: string): Span[][] {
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
export function spansIn(values: readonly Span[], { start, end }: Span): Span[] {
  let offset = 0;
  return values.flatMap((value) => {
    const shift = value.start - offset;
    offset += value.end - value.start;
    const part = { start: Math.max(value.start, start + shift), end: Math.min(value.end, end + shift) };
    return part.start < part.end ? [part] : [];
  });
}
