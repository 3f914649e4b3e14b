import { fromBase64, fromByteString, toByteString } from '../bytes.ts';
import type { Span } from '../find/found.ts';
import { undoEscapes } from '../find/unescape.ts';
import { exactUtf8 } from '../read/text.ts';
import { isSecretName } from './names.ts';
import { isUuid, randomRuns } from './random.ts';

const MIN_LENGTH = 6;
/** A longer value is known by this much of its start, so a copy that a log cut short is found too. */
const HEAD = 24;
const MAX_PER_HEAD = 8;
const FILTER_BITS = 16;
const REST_OF_WORD = /[\w+~-]*/y;
const AFTER_NAME = /^["']? ?[:=>]/;

const isWordy = (text: string): boolean => text.length < HEAD && /^[A-Za-z_-]+\d?$/.test(text) && isSecretName(text);

/** A word such as `dark`, a time or an address is no secret, and blanking it everywhere would ruin the file. */
function isDistinctive(value: string): boolean {
  if (value.length < MIN_LENGTH || /^(?:https?[:%]|\/[a-z/]*$|[\d.]{1,15}$|-----)|REDACTED/.test(value)) return false;
  return value.length >= 12 || (/\p{L}/u.test(value) && /[^a-z_./ -]/.test(value.slice(1)));
}

/** The forms in which a value may stand once escapes are undone: also as UTF-8 bytes, and with a form's spaces. */
function spellingsOf(value: string): string[] {
  const forms = [value, undoEscapes(value).text].flatMap((form) => [form, form.replaceAll(' ', '+')]);
  if (!/[^\0-\x7f]/.test(value)) return forms;
  return [...forms, toByteString(new TextEncoder().encode(value)), exactUtf8(fromByteString(value)) ?? value];
}

function hashAt(text: string, start: number): number {
  let hash = 0;
  for (let index = start; index < start + MIN_LENGTH; index++) hash = (hash * 31 + text.charCodeAt(index)) | 0;
  return hash & ((1 << FILTER_BITS) - 1);
}

/** The values that were blanked in one place, to be blanked wherever else they stand, under any name or none. */
export class Secrets {
  readonly #seen = new Set<string>();
  readonly #byHead = new Map<string, string[]>();
  /** By the hash of a head's first characters, a bit for each length: one pass then serves any number of values. */
  #lengths: Uint32Array | undefined;

  /** Also learns the parts that may stand alone elsewhere: lines, random runs, and what its base64 holds. */
  learn(value: string): void {
    if (this.#seen.has(value)) return;
    this.#seen.add(value);
    const decoded = exactUtf8(fromByteString(fromBase64(value) ?? ''))?.trim() ?? '';
    const hidden = /\p{Cc}/u.test(decoded) ? '' : decoded;
    // Basic credentials are `user:password`, or an API key and a colon.
    const password = hidden.replace(/^[^:]*:(?=.)|:$/, '');
    const lines = value.split(/\n| #/).map((line) => line.trim());
    // A long value may be folded or cut anew where it is echoed.
    const words = value
      .replace(/\\\r?\n\s*/g, '')
      .split(/[^A-Za-z\d]+/)
      .filter((word) => [/\d/, /[a-z]/, /[A-Z]/].every((kind) => kind.test(word)));
    const runs = randomRuns(undoEscapes(value).text).filter((run) => !isUuid(run));
    for (const part of new Set([value, hidden, password, ...lines, ...words, ...runs])) {
      if (isDistinctive(part)) for (const spelling of spellingsOf(part)) this.#add(spelling);
    }
  }

  #add(value: string): void {
    if (value.length < MIN_LENGTH) return;
    const head = value.slice(0, HEAD);
    const values = this.#byHead.get(head) ?? [];
    if (values.length < MAX_PER_HEAD && !values.includes(value)) this.#byHead.set(head, [...values, value]);
    const hash = hashAt(head, 0);
    this.#lengths ??= new Uint32Array(1 << FILTER_BITS);
    this.#lengths[hash] = (this.#lengths[hash] ?? 0) | (1 << head.length);
  }

  /** Where any of them stands, in order. The time is linear: whatever is compared at length is also passed over. */
  *echoesIn(text: string): Generator<Span> {
    if (!this.#lengths) return;
    for (let start = 0; start + MIN_LENGTH <= text.length; start++) {
      const lengths = this.#lengths[hashAt(text, start)] ?? 0;
      const end = lengths === 0 ? start : this.#endOfEcho(text, start, lengths);
      if (end === start) continue;
      // Where the password is `password1`, a field of that name must still tell that its value is secret.
      const isName = AFTER_NAME.test(text.slice(end, end + 4)) && isWordy(text.slice(start, end));
      if (!isName) yield { start, end };
      start = end - 1;
    }
  }

  #endOfEcho(text: string, start: number, lengths: number): number {
    for (let length = Math.min(HEAD, text.length - start); length >= MIN_LENGTH; length--) {
      const values = lengths & (1 << length) ? this.#byHead.get(text.slice(start, start + length)) : undefined;
      if (!values) continue;
      if (length < HEAD) return start + length;
      const shared = values.map((value) => {
        let same = HEAD;
        while (same < value.length && value[same] === text[start + same]) same++;
        return same;
      });
      const same = Math.max(...shared);
      if (values[shared.indexOf(same)]?.length === same) return start + same;
      // It may be one of the values that found no room under this head.
      REST_OF_WORD.lastIndex = start + same;
      REST_OF_WORD.test(text);
      return REST_OF_WORD.lastIndex;
    }
    return start;
  }
}
