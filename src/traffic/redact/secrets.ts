import { findInText } from '../find/text.ts';

export const REDACTED = 'REDACTED';

const MIN_LENGTH = 6;
const FILTER_BITS = 16;

/** Edits the text between tokens. The tokens have been defused by then, and must stay readable. */
export function outsideTokens(text: string, edit: (text: string) => string): string {
  const spans = findInText(text).flatMap(({ parts }) => parts);
  let result = '';
  let done = 0;
  for (const { start, end } of spans.sort((a, b) => a.start - b.start)) {
    result += edit(text.slice(done, start)) + text.slice(Math.max(start, done), end);
    done = Math.max(done, end);
  }
  return result + edit(text.slice(done));
}

/** A word such as `dark`, a time or an address is no secret, and blanking it everywhere would ruin the file. */
function isDistinctive(value: string): boolean {
  if (value.length < MIN_LENGTH || /^(?:https?[:%]|\/[a-z/]*$|[\d.]{1,15}$)|REDACTED/.test(value)) return false;
  return value.length >= 12 || (/\d/.test(value) && /[a-z]/i.test(value));
}

function spellingsOf(value: string): string[] {
  let plain = value;
  try {
    plain = decodeURIComponent(value);
  } catch {
    // It has a percent sign of its own.
  }
  const escaped = encodeURIComponent(plain.toWellFormed());
  const json = JSON.stringify(plain).slice(1, -1);
  return [value, plain, escaped, encodeURIComponent(escaped), json, json.replaceAll('/', '\\/')];
}

function hashAt(text: string, start: number): number {
  let hash = 0;
  for (let index = start; index < start + MIN_LENGTH; index++) hash = (hash * 31 + text.charCodeAt(index)) | 0;
  return hash & ((1 << FILTER_BITS) - 1);
}

/** The values that were blanked in one place, to be blanked wherever else they stand, under any name or none. */
export class Secrets {
  readonly #values = new Set<string>();
  /** The lengths of the values, by the hash of their first characters: one pass then serves any number of values. */
  readonly #lengths = new Map<number, number[]>();
  readonly #filter = new Uint8Array(1 << FILTER_BITS);
  readonly #blanked = new Set<string>();

  /** How many distinct values were blanked. */
  get size(): number {
    return this.#blanked.size;
  }

  remember(value: string): void {
    if (this.#values.has(value) || !isDistinctive(value)) return;
    for (const spelling of spellingsOf(value).filter(({ length }) => length >= MIN_LENGTH)) {
      const hash = hashAt(spelling, 0);
      const lengths = new Set(this.#lengths.get(hash)).add(spelling.length);
      this.#values.add(spelling);
      this.#filter[hash] = 1;
      this.#lengths.set(
        hash,
        [...lengths].sort((a, b) => b - a),
      );
    }
  }

  /** What stands in place of a secret value. Tokens in it stay, and so do short words beside them, such as a scheme. */
  blank(value: string): string {
    if (value === '' || value === REDACTED) return value;
    if (findInText(value).length > 0) return this.blankLongRuns(value);
    this.#blanked.add(value);
    this.remember(value);
    return REDACTED;
  }

  blankLongRuns(text: string): string {
    return outsideTokens(text, (rest) =>
      rest.replace(/(?<![\w+~-])(?=[a-z_+~-]*\d)[\w+~-]{16}[\w+~-]*/gi, (run) => this.blank(run)),
    );
  }

  sweep(text: string): string {
    return this.#values.size === 0 ? text : outsideTokens(text, (rest) => this.#sweepPlain(rest));
  }

  #sweepPlain(text: string): string {
    let result = '';
    let done = 0;
    for (let at = 0; at + MIN_LENGTH <= text.length; at++) {
      const hash = hashAt(text, at);
      if (!this.#filter[hash]) continue;
      const length = this.#lengths.get(hash)?.find((size) => this.#values.has(text.slice(at, at + size)));
      if (length === undefined) continue;
      result += text.slice(done, at) + REDACTED;
      done = at + length;
      at = done - 1;
    }
    return result + text.slice(done);
  }
}
