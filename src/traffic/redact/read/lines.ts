// Syntaxes with a name and a value on each line: YAML, INI, TOML, .env, properties, HTTP and STOMP headers, and cookie
// jars. They are read as an outline, by indentation and sections, so that a fragment or a template is read too.
import type { Field, Value } from '../fields.ts';
import { isSecretName } from '../names.ts';
import { endOfQuoted, quotedValue } from './quoted.ts';

const LINE = /[^\r\n\0]+/g;
const MARGIN = /^(?:[<>#;+] ?(?=\s*[\w-]))?[ \t]*/;
const ENTRY =
  /^(?:(?:export|set|ENV|ARG) |\$env:)?(?:"([^"]{1,128})"|'([^']{1,128})'|([A-Za-z_$.][\w$.[\]-]{0,127}(?: [A-Za-z]{1,16}){0,2}))[ \t\xa0]*(?::(?!\/\/)|=>?)[ \t\xa0]*/;
const SECTION = /^\[\[?([\w ."'-]{1,128})\]\]?[ \t]*$/;
/** The start of a value that is `readBrackets`'s business. A password may start with a bracket too. */
const STRUCTURE = /^[[{][ \t]*(?:$|["'[{]|[\]}],?$|[\w-]{1,64} ?[:=] )/;
const FORM = /^[\w.%[\]-]+=[^\s&]*&[\w.%[\]-]+=\S*$/;
const AFTER_QUOTED = /^(?:[,;].*|[ \t]*[)\]}\\`]*[ \t]*|[ \t]+(?:[#;]|\w+=).*)$/;
const HEREDOC = /^<<[<~-]?["']?(\w{1,32})["']?$/;
const ANCHOR = /^(?:!\S* *)?&([\w-]+)(?: +|$)/;
/** Netscape's cookie file, which curl and wget write: the seventh column is the value. */
const JAR = /^\S+[ \t]+(?:TRUE|FALSE)[ \t]+\S+[ \t]+(?:TRUE|FALSE)[ \t]+[\d.e+-]*[ \t]+\S*[ \t]/i;
/** A quoted value of several lines is followed no further, which bounds the search for a quote that is missing. */
const MAX_QUOTED = 1 << 14;
/** A list's item lies between its dash and its content, and so does a pair that is read as one value. */
const [ITEM, PAIR] = [0.5, 0.25];

interface Level {
  indent: number;
  field: Field & { children: Field[] };
  /** Its value goes on over the lines that are indented under it. */
  isOpen: boolean;
}

const plainValue = (text: string, start: number, end: number): Value => ({ start, end, text: text.slice(start, end) });

/** A secret in quotes that close on a later line. */
function longQuoted(text: string, start: number): Value | null {
  const quote = /^(?:"""|'''|.)/.exec(text.slice(start, start + 3))?.[0] ?? '"';
  const from = start + quote.length;
  const rest = text.slice(from, from + MAX_QUOTED);
  for (let at = rest.indexOf(quote); at >= 0; at = rest.indexOf(quote, at + 1)) {
    const isLast = /^[ \t,;]*(?:#|\r|\n|$)/.test(rest.slice(at + quote.length, at + quote.length + 16));
    if (isLast) return plainValue(text, from, from + at);
  }
  return null;
}

/** The value from `start` to the line's `end`, and whether later lines may continue it. */
function valueAt(text: string, start: number, end: number, name: string): [Value | undefined, boolean] {
  const rest = text.slice(start, end).trimEnd();
  if (rest === '' || /^#(?: |$)/.test(rest) || STRUCTURE.test(rest)) return [undefined, false];
  const marker = isSecretName(name) ? HEREDOC.exec(rest)?.[1] : undefined;
  const length = marker
    ? text.slice(end, end + MAX_QUOTED).search(new RegExp(`(?<=\\n[ \\t]{0,32}${marker})$`, 'm'))
    : -1;
  if (length >= 0) return [plainValue(text, start, end + length), false];
  if (/^["']/.test(rest)) {
    const close = endOfQuoted(text, start);
    const isWhole = close.isClosed && close.at < end && AFTER_QUOTED.test(text.slice(close.at + 1, end));
    if (isWhole) return [quotedValue(text, start, close.at), false];
    const mayGoOn = (!close.isClosed || /^(?:"""|''')/.test(rest)) && isSecretName(name);
    const long = mayGoOn ? longQuoted(text, start) : null;
    if (long) return [long, false];
  }
  return [plainValue(text, start, start + rest.length), true];
}

class Outline {
  #section: Field[] = [];
  readonly root: Field[] = [{ name: '', children: this.#section }];
  readonly #text: string;
  readonly #levels: Level[] = [];
  /** YAML's anchors, whose values are as secret as the names that refer to them. */
  readonly #anchors = new Map<string, Field>();
  #lastEnd = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Closes the levels that are not above this indentation. */
  close(indent: number): void {
    for (let level = this.#levels.at(-1); level && level.indent >= indent; level = this.#levels.at(-1)) {
      this.#levels.pop();
      const { value } = level.field;
      if (level.isOpen && value && value.end < this.#lastEnd) {
        level.field.value = plainValue(this.#text, value.start, this.#lastEnd);
      }
    }
  }

  #add(indent: number, name: string, value?: Value, isOpen = false): Field {
    this.close(indent);
    const field = { name, value, children: [] };
    (this.#levels.at(-1)?.field.children ?? this.#section).push(field);
    this.#levels.push({ indent, field, isOpen });
    return field;
  }

  /** Reads one line, and gives the end of what it took. */
  read(line: string, offset: number): number {
    const end = offset + line.length;
    const isContinued = this.#text[this.#lastEnd - 1] === '\\' && this.#levels.at(-1)?.isOpen && !ENTRY.test(line);
    const section = SECTION.exec(line)?.[1];
    const jar = JAR.exec(line)?.[0];
    let taken = end;
    if (section !== undefined || line.startsWith('---')) {
      this.close(-1);
      this.#section = [];
      // TOML's `[a.b]` is `b` inside `a`.
      const path = (section ?? '').split('.');
      this.root.push(...path.reduceRight((children, name) => [{ name, children }], this.#section));
    } else if (jar) {
      this.#add(0, '', { ...plainValue(this.#text, offset + jar.length, end), isSecret: true });
    } else if (!isContinued && !this.#isForm(line, offset)) taken = this.#readEntry(line, offset);
    this.#lastEnd = taken;
    return taken;
  }

  /** A form's body stands alone, where a line of a settings file has neighbours. */
  #isForm(line: string, offset: number): boolean {
    const before = this.#text.slice(Math.max(0, offset - 4), offset);
    const after = this.#text.slice(offset + line.length, offset + line.length + 4);
    const isForm = /^$|\n\r?\n$/.test(before) && /^(?:\r?\n)?$|^\r?\n\r?\n/.test(after) && FORM.test(line);
    if (isForm) this.close(-1);
    return isForm;
  }

  #readEntry(line: string, offset: number): number {
    const end = offset + line.length;
    let at = MARGIN.exec(line)?.[0].length ?? 0;
    // YAML lets a list stand at the indentation of its name.
    for (; line[at] === '-' && (line[at + 1] ?? ' ') === ' '; ) {
      this.#add(at + ITEM, '');
      for (at++; line[at] === ' '; ) at++;
    }
    const entry = ENTRY.exec(line.slice(at));
    const name = entry?.[1] ?? entry?.[2] ?? entry?.[3] ?? '';
    let start = offset + at + (entry?.[0].length ?? 0);
    // Text at the margin belongs to no name above it, and a comment to none at all.
    if (!entry && (at === 0 || line[at] === '#')) {
      if (!line.startsWith('#', at)) this.close(-1);
      return end;
    }
    // Inside YAML, `a=b` is one value, and a name with its value only where that one is no secret.
    if (entry && start < end && !/:[ \t\xa0]+$/.test(entry[0])) {
      this.close(at - PAIR);
      if (this.#levels.length > 0) this.#add(at - PAIR, '', plainValue(this.#text, offset + at, end), true);
    }
    const anchor = entry?.[0].includes('=') ? null : ANCHOR.exec(this.#text.slice(start, end));
    const isAnchor = anchor !== null && this.#isReferredTo(anchor[1] ?? '');
    if (isAnchor) start += anchor[0].length;
    const [value, isOpen] = valueAt(this.#text, start, end, name);
    const field = this.#add(at, name, value, isOpen);
    if (isAnchor) this.#anchors.set(`*${anchor[1]}`, field);
    const aliased = value?.text.startsWith('*') ? this.#anchors.get(value.text) : undefined;
    if (aliased) {
      if (isSecretName(name)) aliased.name = name;
      field.value = undefined;
    }
    return Math.max(end, value?.end ?? 0);
  }

  #aliases: Set<string> | undefined;

  /** A password may start with an ampersand too. */
  #isReferredTo(anchor: string): boolean {
    this.#aliases ??= new Set(this.#text.match(/(?<= \*)[\w-]+/g));
    return this.#aliases.has(anchor);
  }
}

export function readLines(text: string): Field[] {
  if (!/[:=]|TRUE|FALSE/i.test(text)) return [];
  const outline = new Outline(text);
  const lines = new RegExp(LINE);
  for (let line = lines.exec(text); line; line = lines.exec(text)) {
    if (/\S/.test(line[0])) lines.lastIndex = outline.read(line[0], line.index);
  }
  outline.close(-1);
  return outline.root;
}
