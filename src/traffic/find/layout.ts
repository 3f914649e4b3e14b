import type { Fragment } from './chains.ts';

const MAX_WIDTH = 400;
const WORD = /^(?:[A-Z]?[a-z]+(?:-[a-z]+)*|[A-Z]+|[-=_+./]+)\.*$/;

export interface Line extends Fragment {
  /** Where it starts in the joined text. */
  offset: number;
  text: string;
  /** How far it reaches from the start of its line, or of its own text after a space. */
  width: number;
  /** As written, escapes and all, it ends where the line above does. */
  isFlush: boolean;
}

export function linesOf(text: string, chain: Fragment[], endsFlush: (end: number) => boolean): Line[] {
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

export function isShort(lines: Line[], index: number): boolean {
  return (lines[index]?.width ?? 0) < (lines[index - 1]?.width ?? 0) && index > 1;
}

/** Wrapped lines are equally long, and the first shorter one is the last. */
export function lastByLayout(text: string, lines: Line[]): number {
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
