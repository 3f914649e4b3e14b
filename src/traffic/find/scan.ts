import { formats, shapes } from '../../tokens/formats.ts';
import { JSON_SHAPE } from '../../tokens/jwt/serialization.ts';
import { endingsOf, standsAlone } from './endings.ts';
import type { Span } from './found.ts';
import { type Reading, read, signatureStart } from './reading.ts';

export type Hit = Span & Reading;

const anyOf = (patterns: readonly RegExp[], flags = ''): RegExp =>
  new RegExp(patterns.map(({ source }) => `(?:${source})`).join('|'), flags);

const ANY_SHAPE = anyOf(shapes, 'g');
const ANY_MARK = anyOf(formats.flatMap(({ mark }) => mark ?? []));
const UNMARKED_SHAPE = anyOf(
  formats.flatMap(({ shape, mark }) => (shape && !mark ? shape : [])),
  'g',
);
const STICKY_SHAPES = shapes.map((shape) => new RegExp(shape.source, 'y'));
const JSON_FORMS = new RegExp(JSON_SHAPE, 'g');
const RANKS = { damaged: 0, open: 1, whole: 2 };
/** A false start may hide a token, so the search goes on inside it, but only so often: that keeps the time linear. */
const MAX_RETRIES = 4;
/** One character that does not belong, in the middle of what is plainly the same word. */
const STRAY = /[^\s"'`.,;&<>()[\]{}?#|\\/…‘’“”][\w+/=.-]{12,4096}/uy;

export const rankOf = (reading: Reading | null): number => (reading ? RANKS[reading.state] : -1);

/** The tokens in unescaped text that stand in one piece. */
export function scan(text: string): Hit[] {
  const hits: Hit[] = [];
  for (const starts = new Starts(text); starts.next(); ) {
    const found = hitAt(text, starts.index);
    if (!found) continue;
    const hit = realigned(text, found, hits.at(-1)?.end ?? 0);
    hits.push(hit);
    starts.skipTo(hit.end);
  }
  return hits;
}

/** The sound JWSs and JWEs that a text has in JSON. */
export function scanJson(text: string): Hit[] {
  if (!/"(?:signatures?|ciphertext)"/.test(text)) return [];
  return [...text.matchAll(JSON_FORMS)].flatMap(({ 0: json, index: start }) => {
    const reading = read(json);
    return reading?.state === 'whole' ? [{ ...reading, start, end: start + json.length }] : [];
  });
}

/** `floor` is where the token before it ends. */
function realigned(text: string, hit: Hit, floor: number): Hit {
  const start = hit.format === 'zauth' && hit.state === 'damaged' ? signatureStart(text, hit.start, hit.raw) : null;
  const reading = start === null || start < floor ? null : readWord(text, start, hit.end);
  return start !== null && reading ? { ...reading, start, end: start + reading.raw.length } : hit;
}

/** The places where the shape of some format starts. */
export class Starts {
  index = -1;
  readonly #text: string;
  readonly #shape: RegExp;
  #from = 0;
  #reach = 0;
  #retries = 0;

  constructor(text: string) {
    this.#text = text;
    this.#shape = ANY_MARK.test(text) ? ANY_SHAPE : UNMARKED_SHAPE;
  }

  next(): boolean {
    this.#shape.lastIndex = this.#from;
    const match = this.#shape.exec(this.#text);
    if (!match) return false;
    this.index = match.index;
    this.#retries = match.index < this.#reach ? this.#retries + 1 : 0;
    this.#reach = Math.max(this.#reach, this.#shape.lastIndex);
    this.#from = this.#retries < MAX_RETRIES ? match.index + 1 : this.#reach;
    return true;
  }

  skipTo(index: number): void {
    this.#from = index;
    this.#retries = 0;
  }
}

/** The distinct texts that the shapes match at `start`. */
export function candidatesAt(text: string, start: number): string[] {
  const ends: number[] = [];
  for (const shape of STICKY_SHAPES) {
    shape.lastIndex = start;
    if (shape.test(text) && !ends.includes(shape.lastIndex)) ends.push(shape.lastIndex);
  }
  return ends.sort((a, b) => b - a).map((end) => text.slice(start, end));
}

/** The token that starts at `start`, with all that is glued to it. */
export function hitAt(text: string, start: number): Hit | null {
  const candidate = candidatesAt(text, start).find(read);
  if (candidate === undefined) return null;
  const shapeEnd = start + candidate.length;
  // A token in JSON ends with its brace. Where the whole word is past reading, the start of the glue shows the damage.
  const isJson = candidate.startsWith('{');
  let reading =
    isJson || standsAlone(text, start, candidate)
      ? read(candidate)
      : (readWord(text, start, shapeEnd) ?? read(text.slice(start, shapeEnd + 2)));
  if (reading && !isJson && reading.state !== 'whole') reading = withStray(text, start, reading);
  return reading && { start, end: start + reading.raw.length, ...reading };
}

/** The soundest reading among the ends that the surrounding text allows. */
function readWord(text: string, start: number, shapeEnd: number): Reading | null {
  let best: Reading | null = null;
  for (const end of endingsOf(text, start, shapeEnd)) {
    const reading = read(text.slice(start, end));
    if (reading?.state === 'whole') return reading;
    // A damaged token takes in all that has its shape, so that no piece of it is left behind.
    const isMore = reading?.state === 'damaged' && best?.state === 'damaged' && end <= shapeEnd;
    if (isMore || rankOf(reading) > rankOf(best)) best = reading;
  }
  return best;
}

/** A shape stops at a wrong character. Taking in the rest lets the report say where the token broke. */
function withStray(text: string, start: number, reading: Reading): Reading {
  STRAY.lastIndex = start + reading.raw.length;
  const rest = STRAY.exec(text)?.[0].replace(/\.{1,3}$/, '');
  const longer = rest ? read(reading.raw + rest) : null;
  return longer?.hasWrongCharacter && reading.format !== 'zauth' ? longer : reading;
}
