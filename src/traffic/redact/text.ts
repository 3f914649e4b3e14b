// Redacts one text, layer by layer: its tokens, the fields of each syntax, base64, and echoes of known secrets.
import type { Span } from '../find/found.ts';
import { replaceTokens } from '../find/replace.ts';
import { findInText } from '../find/text.ts';
import { undoEscapes } from '../find/unescape.ts';
import { parseJson } from '../read/json.ts';
import { judge, type Reader, type Value } from './fields.ts';
import { blankHeader } from './headers.ts';
import { REDACTED } from './names.ts';
import { readBase64 } from './read/base64.ts';
import { readBrackets } from './read/brackets.ts';
import { readCommands } from './read/commands.ts';
import { readMultipart, readParameters } from './read/forms.ts';
import { readKeys } from './read/keys.ts';
import { readLines } from './read/lines.ts';
import { readMarkup } from './read/markup.ts';
import { readProse } from './read/prose.ts';
import { readSignedUrls } from './read/signed-urls.ts';
import { readTable } from './read/table.ts';
import { Secrets } from './secrets.ts';
import { detachedSignatures, harmlessForm, signatureIn } from './tokens.ts';

/** A text may mix syntaxes, so each reader has its turn. Those that know best where a value ends come first. */
const READERS: Reader[] = [
  readKeys,
  readSignedUrls,
  readMultipart,
  readMarkup,
  readTable,
  readCommands,
  readLines,
  readBrackets,
  readParameters,
  readProse,
];
/** Layers of quoting, escaping, base64 and claims that are opened. What lies deeper is blanked unread. */
const MAX_DEPTH = 12;
/** So is whatever remains once the layers add up to this many times the text. */
const MAX_WORK = 32;
const MIN_WORK = 1 << 18;
/** One short word holds no field, and is too short for a key. */
const ONE_WORD = /^[\w.+/-]{0,22}$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colours start with one
const COLOUR = /\x1b\[[\d;]{0,32}[mK]/g;

interface Edit extends Span {
  text: string;
}

/** The edits are in order. Where two overlap, the first takes the place of both. */
function applied(text: string, edits: Iterable<Edit>): string {
  let [result, done] = ['', 0];
  for (const edit of edits) {
    if (edit.start >= done) result += text.slice(done, edit.start) + edit.text;
    done = Math.max(done, edit.end);
  }
  return result + text.slice(done);
}

/** A log's colours part a name from its value. They stay only in a text with nothing to blank. */
function withoutColours(text: string, edit: (plain: string) => string): string {
  const plain = text.replace(COLOUR, '');
  const edited = edit(plain);
  return edited === plain ? text : edited;
}

const editOf = ({ start, end, write }: Value, text: string): Edit => ({ start, end, text: write?.(text) ?? text });
const byStart = (a: Span, b: Span): number => a.start - b.start;

/** Redacts the texts of one file. Give it all of them, call `startSweep`, and give it all of them again. */
export class Redactor {
  readonly #secrets = new Secrets();
  readonly #blanked = new Set<string>();
  readonly #harmless = new Map<string, string>();
  readonly #forms = new Set<string>();
  readonly #cleaned = new Map<string, string>();
  /** While fields are read, a word stands in for each token, so that no reader cuts one. No file can guess it. */
  readonly #mark = `tk${crypto.getRandomValues(new Uint32Array(2)).join('')}n`;
  readonly #marks = new RegExp(`${this.#mark}(\\d+)x`, 'g');
  readonly #hidden: string[] = [];
  readonly #indexes = new Map<string, number>();
  #isSweeping = false;
  #depth = 0;
  #work = 0;

  /** How many distinct tokens and other secrets were blanked. */
  get counts(): { tokens: number; secrets: number } {
    return { tokens: [...this.#harmless].filter(([raw, form]) => raw !== form).length, secrets: this.#blanked.size };
  }

  /** From now on, the secrets that were found by their names are also blanked wherever else they stand. */
  startSweep(): void {
    this.#isSweeping = true;
    this.#harmless.clear();
    this.#cleaned.clear();
  }

  text(text: string): string {
    return withoutColours(text, (plain) => this.#aroundTokens(plain, (rest) => this.#clean(rest)));
  }

  header(name: string, value: string): string {
    const blank = (secret: string): string => this.#blank(secret);
    return this.#aroundTokens(value, (rest) => this.#clean(blankHeader(name, rest, blank)));
  }

  /** For bytes in which only a token or a known secret can be told, such as an image's. */
  media(text: string): string {
    return this.#aroundTokens(text, (rest) => this.#sweep(rest));
  }

  #aroundTokens(text: string, edit: (rest: string) => string): string {
    if (this.#depth === 0) this.#work = MAX_WORK * text.length + MIN_WORK;
    let hasTokens = false;
    const defused = replaceTokens(text, {
      get: (raw) => {
        hasTokens = true;
        return this.#defuse(raw);
      },
    });
    const tokens = (hasTokens ? findInText(defused) : []).filter(
      ({ raw, carrier }) => !carrier && this.#forms.has(raw),
    );
    const spans = tokens.flatMap(({ parts }) => parts).sort(byStart);
    const marks = spans.map((span) => ({ ...span, text: this.#markFor(defused.slice(span.start, span.end)) }));
    return edit(this.#blankDetached(applied(defused, marks))).replace(
      this.#marks,
      (_, index) => this.#hidden[index] ?? REDACTED,
    );
  }

  /** A signature that stands apart from its message may have any name, or none. */
  #blankDetached(text: string): string {
    const owners = detachedSignatures(text);
    if (owners.size === 0) return text;
    return text.replace(/0x\w+/g, (word) => {
      const raw = owners.get(word);
      return raw === undefined ? word : this.#markFor(signatureIn(this.#defuse(raw)) ?? REDACTED);
    });
  }

  #markFor(token: string): string {
    const index = this.#indexes.get(token) ?? this.#hidden.push(token) - 1;
    this.#indexes.set(token, index);
    return `${this.#mark}${index}x`;
  }

  #defuse(raw: string): string {
    const edit = (claims: string): string => this.#deeper(claims, () => this.text(claims));
    const form = this.#harmless.get(raw) ?? harmlessForm(raw, edit, this.#secrets);
    this.#harmless.set(raw, form);
    this.#forms.add(form);
    return form;
  }

  /** Opens one more layer, or fails closed. */
  #deeper(text: string, open: () => string): string {
    this.#work -= text.length;
    if (this.#depth >= MAX_DEPTH || this.#work < 0) {
      if (text !== REDACTED) this.#blanked.add(text);
      return REDACTED;
    }
    this.#depth++;
    try {
      return open();
    } finally {
      this.#depth--;
    }
  }

  #clean(text: string): string {
    if (text.length < 4) return text;
    const known = this.#cleaned.get(text);
    if (known !== undefined) return known;
    const cleaned = this.#deeper(text, () => {
      const isJson = /^\s*[[{]/.test(text) && parseJson(text) !== undefined;
      // In sound JSON, all that can be secret is in a value or a key, and each is cleaned in turn.
      if (isJson) return this.#read(text, readBrackets);
      const readers = ONE_WORD.test(text) ? [] : READERS;
      // An echo goes first, while it is whole: a reader may take a part of it for a field.
      return this.#decode(readers.reduce((rest, reader) => this.#read(rest, reader), this.#sweep(text)));
    });
    this.#cleaned.set(text, cleaned);
    return cleaned;
  }

  #read(text: string, reader: Reader): string {
    const blank = (secret: string): string => this.#blank(secret);
    const edits: Edit[] = [];
    for (const { value, secret } of judge(reader(text))) {
      const changed =
        secret === null
          ? withoutColours(value.text, (plain) => this.#clean(plain))
          : blankHeader(secret, value.text, blank, true);
      if (changed !== value.text) edits.push(editOf(value, changed));
    }
    return applied(text, edits);
  }

  /** Base64 is written anew only where it held a secret. */
  #decode(text: string): string {
    const edits = readBase64(text).flatMap((value) => {
      const changed = this.#deeper(value.text, () => this.text(value.text));
      return changed === value.text ? [] : [editOf(value, changed)];
    });
    return applied(text, edits);
  }

  #sweep(written: string): string {
    if (!this.#isSweeping) return written;
    const blanked = ({ start, end }: Span): Edit => ({ start, end, text: REDACTED });
    const rest = applied(written, Array.from(this.#secrets.echoesIn(written), blanked));
    const { text, startOf, endOf } = undoEscapes(rest);
    if (text === rest) return rest;
    const escaped = Array.from(this.#secrets.echoesIn(text), ({ start, end }) => ({
      start: startOf(start),
      end: endOf(end),
    }));
    return applied(rest, escaped.map(blanked));
  }

  /** What stands in place of a secret value. The tokens in it stay, harmless, and come out of any base64. */
  #blank(value: string): string {
    const marks = value.match(this.#marks) ?? [];
    const rest = value.replace(this.#marks, '\n');
    if (/^[\s|]*$/.test(rest.replaceAll(REDACTED, ''))) return value;
    this.#blanked.add(value);
    if (!this.#isSweeping) {
      this.#secrets.learn(rest);
      // It may hold secrets that stand alone elsewhere.
      this.#clean(value);
    }
    const encoded = findInText(rest).filter(({ raw, carrier }) => carrier && this.#forms.has(raw));
    return [REDACTED, ...marks, ...encoded.map(({ raw }) => this.#markFor(raw))].join('|');
  }
}
