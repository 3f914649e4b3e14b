// Values that no name gives away, but that may be secrets. They are left in, and listed for the user to check.
import { decode } from '../../tokens/formats.ts';
import { fromBase64 } from '../bytes.ts';
import { base64In } from '../find/base64.ts';
import { findInText } from '../find/text.ts';
import { undoEscapes } from '../find/unescape.ts';
import { REDACTED } from './names.ts';

const MIN_LENGTH = 16;
const RUN = /[\w+~-]{16}[\w+~-]*/g;
const CAMEL_CASE = /^[A-Z]?[a-z]{2,24}(?:[A-Z][a-z]{1,24})+$/;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** An Ethereum address, or the id of an Eluvio space, library, object, user or tenant. */
const PUBLIC_ID = /^(?:0x[\da-f]{40}|i(?:spc|lib|q__|usr|ten)[a-z\d]{20,44})$/i;
const NAME_BEFORE = /([A-Za-z_][\w.-]{0,31})["']?\s{0,2}[:=>]\s{0,2}["'[]{0,2}$/;
/** Random by design, and public. */
const PUBLIC_NAME =
  /^(?:jti|ath|jkt|kid|x5t|[xyn]|boundary|integrity|etag|if-none-match|content-type|traceparent|sec-websocket-(?:key|accept))$/i;
const SHOWN = 4;
const LISTED = 10;

/** Words, however they are joined, stay in one class of character for several letters. Random text does not. */
export function looksRandom(text: string): boolean {
  if (text.length < MIN_LENGTH || /[^\w+/=~.-]/.test(text)) return false;
  const sample = text.slice(0, 256);
  const changes = sample.match(/[a-z](?=[A-Z\d])|[A-Z](?=\d)|\d(?=[A-Za-z])|[A-Z]{2}(?=[a-z])/g)?.length ?? 0;
  return !CAMEL_CASE.test(sample) && changes >= 4 && changes * 5 >= sample.length - 8;
}

export const isUuid = (text: string): boolean => UUID.test(text);

export const randomRuns = (text: string): string[] => (text.match(RUN) ?? []).filter(looksRandom);

export interface Leftover {
  /** Where it first stands, such as `request 2, response body, "device"`. */
  place: string;
  /** Its first characters and its length: enough to find it, and too little to use. */
  hint: string;
}

export interface LeftIn {
  /** The likeliest secrets first. */
  listed: Leftover[];
  /** How many distinct values are not listed. */
  more: number;
}

/** The list's heading, in the same words for the command line and the panel. */
export function describeLeftIn({ listed, more }: LeftIn): string {
  const count = listed.length + more;
  if (count === 0) return 'No random-looking value was left in.';
  if (count === 1) return '1 random-looking value was left in. Check that it is no secret:';
  return `${count} random-looking values were left in. Check that they are no secrets${more ? `, starting with these ${LISTED}` : ''}:`;
}

/** Collects the random-looking values of redacted texts, each once. */
export class Leftovers {
  readonly #places = new Map<string, string>();
  readonly #texts = new Set<string>();

  #note({ value, name }: Random, place: string): void {
    if (!this.#places.has(value)) this.#places.set(value, [place, ...name].join(', '));
  }

  add(text: string, place: string): void {
    if (this.#texts.has(text)) return;
    this.#texts.add(text);
    for (const random of randomIn(text, 0)) this.#note(random, place);
  }

  addLines(text: string): void {
    let [line, newline] = [1, text.indexOf('\n')];
    for (const random of randomIn(text, 0).sort((a, b) => a.at - b.at)) {
      for (; newline >= 0 && newline < random.at; newline = text.indexOf('\n', newline + 1)) line++;
      this.#note(random, `line ${line}`);
    }
  }

  addHeader(name: string, value: string, place: string): void {
    if (!PUBLIC_NAME.test(name)) this.add(value, `${place} header ${masked(name)}`);
  }

  list(): LeftIn {
    // Hex and UUIDs are most often hashes and ids.
    const rank = (value: string): number => (UUID.test(value) ? 2 : /^(?:0x)?[\da-f]+$/i.test(value) ? 1 : 0);
    const all = [...this.#places].map(([value, place]) => ({ value, place, rank: rank(value) }));
    const listed = all
      .sort((a, b) => a.rank - b.rank)
      .slice(0, LISTED)
      .map(({ value, place }) => ({ place, hint: `${value.slice(0, SHOWN)}… (${value.length} characters)` }));
    return { listed, more: all.length - listed.length };
  }
}

/** A name may be the secret itself. */
const masked = (name: string): string => (looksRandom(name) || name.length > 48 ? `${name.slice(0, SHOWN)}…` : name);

interface Random {
  at: number;
  value: string;
  name: string[];
}

const MAX_DEPTH = 3;

/** Base64 that is too short for the finder to open, and was written anew around a blank. */
const isBlanked = (run: string): boolean => run.length < 64 && (fromBase64(run)?.includes(REDACTED) ?? false);

function randomIn(written: string, depth: number): Random[] {
  if (written.length < MIN_LENGTH) return [];
  const { text, startOf } = undoEscapes(written);
  const found: Random[] = [];
  const covered = new Uint8Array(written.length);
  const open = (inner: string, at: number, layer: string): void => {
    for (const { value, name } of randomIn(inner, depth + 1)) found.push({ at, value, name: [layer, ...name] });
  };
  if (depth < MAX_DEPTH) {
    const seen = new Set<string>();
    for (const { raw, start, parts } of findInText(written).filter(({ carrier }) => !carrier)) {
      for (const part of parts) covered.fill(1, part.start, part.end);
      if (!seen.has(raw)) open(JSON.stringify(decode(raw)?.claims ?? {}), start, 'in a token');
      seen.add(raw);
    }
    for (const { start, end, plain } of base64In(text)) {
      if (covered[startOf(start)]) continue;
      covered.fill(1, startOf(start), startOf(end));
      open(plain, startOf(start), 'in base64');
    }
  }
  for (const { 0: value, index } of text.matchAll(RUN)) {
    if (isBlanked(value)) continue;
    if (covered[startOf(index)] || !(looksRandom(value) || UUID.test(value)) || PUBLIC_ID.test(value)) continue;
    const name = NAME_BEFORE.exec(text.slice(Math.max(0, index - 40), index))?.[1];
    if (!PUBLIC_NAME.test(name ?? ''))
      found.push({ at: startOf(index), value, name: name ? [`"${masked(name)}"`] : [] });
  }
  return found;
}
