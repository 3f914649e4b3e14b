import { MAX_TOKEN_LENGTH } from '../../tokens/limits.ts';
import { chainsIn } from './chains.ts';
import { LOOK_BEHIND } from './endings.ts';
import { isShort, type Line, lastByLayout, linesOf } from './layout.ts';
import { candidatesAt, type Hit, hitAt, Starts } from './scan.ts';
import { isInOtherBase64 } from './zauth.ts';

/** How many lines are tried as a token's last. */
const MAX_ENDINGS = 12;
/** Joining may read this many times the text, so that hostile input stays linear. */
const WORK_FACTOR = 40;
const LEAST_WORK = 1 << 20;
const MAX_GLUE = 64;

/** The tokens in unescaped text that are wrapped over several lines. `hits` are those found in one piece. */
export function unwrap(text: string, hits: readonly Hit[], fillsLine: (end: number) => boolean): Hit[] {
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
      const own = lines.slice(first, last + 1);
      const hit = joinFrom(text, joined, start, own, budget);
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
    return isCutOff ? null : hit;
  };
  const byLayout = lastByLayout(text, lines);
  const likely = endingOn(byLayout);
  const goesOn = lines[byLayout + 1]?.text.startsWith('.') || lines[byLayout]?.text.endsWith('.');
  if (likely?.state === 'whole' && !goesOn) return likely;
  if (likely?.format === 'zauth' && likely.state === 'open' && byLayout > 0 && !goesOn && isShort(lines, byLayout))
    return likely;

  const near = [byLayout + 1, byLayout - 1].filter((last) => last > 0 && !goesOn);
  const others = new Set([...near, ...Array.from(lines.keys()).reverse()]);
  let sound = likely?.state === 'damaged' ? null : likely;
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
