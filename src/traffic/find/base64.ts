import { fromBase64 } from '../bytes.ts';
import type { Span } from './found.ts';
import { undoEscapes } from './unescape.ts';

/** Base64 or base64url that holds text. */
export interface Base64Run extends Span {
  /** One character for each byte. */
  plain: string;
  /** Its characters, without line breaks and padding. */
  lines: Span[];
}

const CHAR = '[\\w+/-]';
const FIRST_LINE = new RegExp(`${CHAR}{32}${CHAR}*`, 'g');
/** A word before a colon, an equals sign and a value, or a space starts the next line of a settings file or a letter. */
const NEXT_LINE = new RegExp(`(\\r?\\n[ \\t>]{0,32})(${CHAR}+)(?!${CHAR}|:| +\\w|=[^\\s="'])`, 'y');
const SHORTEST_RUN = 40;
const PADDING = /={0,2}/y;
/** A longer line was not wrapped by an encoder or a terminal. */
const MAX_WIDTH = 132;
/**
 * Thirty bytes from 0x20 to 0x7f, as base64 spells them. Their top bits are fixed, which one random group of four in
 * fourteen imitates. So an image is passed over without being decoded, and a match shows where the groups start.
 */
const ENCODED_TEXT = /(?:[I-Za-f][C-HS-Xi-nyz0-3][ABEFIJMNQRUVYZcdghklopstwx014589][\w+/-]){10}/;

/** The runs in unescaped text, wrapped ones too, whatever label stands before them (`base64-`, `header-`, a path). */
export function base64In(whole: string, from = 0, to = whole.length): Base64Run[] {
  const runs: Base64Run[] = [];
  if (to - from < SHORTEST_RUN) return runs;
  const text = whole.slice(0, to);
  FIRST_LINE.lastIndex = from;
  for (let match = FIRST_LINE.exec(text); match; match = FIRST_LINE.exec(text)) {
    const first = { start: match.index, end: FIRST_LINE.lastIndex };
    const lines = [first, ...linesAfter(text, first)];
    PADDING.lastIndex = lines.at(-1)?.end ?? first.end;
    PADDING.test(text);
    const end = PADDING.lastIndex;
    FIRST_LINE.lastIndex = end;

    const joined = lines.map((line) => text.slice(line.start, line.end)).join('');
    const textAt = joined.search(ENCODED_TEXT);
    if (textAt < 0) continue;
    first.start += textAt % 4;
    runs.push({ start: first.start, end, lines, plain: decodeRun(joined.slice(textAt % 4)) });
  }
  return runs;
}

/** Wrapped lines are equally long, but for the first, which may follow a name, and the last. */
function linesAfter(text: string, first: Span): Span[] {
  const lines: Span[] = [];
  let width = first.end - first.start;
  NEXT_LINE.lastIndex = first.end;
  while (width <= MAX_WIDTH) {
    const length = NEXT_LINE.exec(text)?.[2]?.length ?? 0;
    if (length === 0 || length > (lines.length === 0 ? MAX_WIDTH : width)) break;
    lines.push({ start: NEXT_LINE.lastIndex - length, end: NEXT_LINE.lastIndex });
    if (length < width) break;
    width = length;
  }
  return lines;
}

/** One character past the last group, as in a text that is cut short, holds no whole byte. */
const decodeRun = (run: string): string => fromBase64(run.length % 4 === 1 ? run.slice(0, -1) : run) ?? '';

/** The characters that hold any bit of a span of `plain`. */
export function spanInRun({ lines }: Base64Run): (bytes: Span) => Span {
  let index = 0;
  let passed = 0;
  // Spans are asked for in order, so that the lines are walked once.
  const place = (character: number): number => {
    for (let line = lines[index]; line; line = lines[++index]) {
      if (character < passed + line.end - line.start) return line.start + character - passed;
      passed += line.end - line.start;
    }
    return lines.at(-1)?.end ?? 0;
  };
  return ({ start, end }) => ({
    start: place(Math.floor((start * 4) / 3)),
    end: place(Math.ceil((end * 4) / 3) - 1) + 1,
  });
}

/**
 * The run `written`, with its bytes changed, in the same alphabet and padding, on one line and unescaped.
 * `before` is the text before it.
 */
export function rewriteBase64(written: string, before: string, change: (plain: string) => string): string {
  const old = undoEscapes(written).text.replace(/[\s>]/g, '');
  const plain = decodeRun(old.replace(/==?$/, ''));
  const changed = change(plain);
  let same = 0;
  while (same < plain.length && plain[same] === changed[same]) same++;
  // The start is kept as it stands, as it may be a label and no base64 at all.
  const groups = Math.floor(same / 3);
  const kept = old.slice(0, groups * 4);
  const rest = btoa(changed.slice(groups * 3));

  const isPadded = old.endsWith('=');
  const isUnpadded = !isPadded && old.length % 4 !== 0;
  const own = old.slice(Math.max(0, old.search(ENCODED_TEXT)));
  // Many runs fit either alphabet. A label joined with a hyphen or a dot is the habit of those who use base64url.
  const isLabelled = /[.-]$/.test(before + old.slice(0, old.length - own.length));
  const isUrlSafe = /[_-]/.test(own) || (!/[+/]/.test(own) && !isPadded && (isUnpadded || isLabelled));
  const spelt = isUrlSafe ? rest.replaceAll('+', '-').replaceAll('/', '_') : rest;
  return kept + (isUnpadded || (isUrlSafe && !isPadded) ? spelt.replace(/==?$/, '') : spelt);
}
