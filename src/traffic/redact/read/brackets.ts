// JSON and its kin, wherever they stand: in a log line, cut short, with comments, or as Python, JavaScript and TOML
// write them. A strict parser refuses all of these, and they are what people paste.
import type { Field, Value } from '../fields.ts';
import { endOfQuoted, quotedValue } from './quoted.ts';

const OPENING = /\{|\[(?<=^\s{0,256}\[)|\[(?=\s{0,256}["'[{])|\[(?<=[:=>] {0,4}\[)/g;
const NAME_BEFORE = /([\w$.-]{1,64})["']? {0,4}(?:=>|[:=]) {0,4}$/;
/** Terraform's `variable "password" {`. */
const BLOCK_BEFORE = /\b(?:variable|output) "([\w-]{1,64})" $/;
const BARE_NAME = /[\w$.-]{1,128}(?=[ \t]{0,16}(?::(?!\/\/)|=))/y;
const BARE_VALUE = /[^,{}[\]\r\n"']+/y;
const SEPARATOR = /\s{0,256}(?:=>|[:=])/y;
const COMMENT = /\/\/.*|#\s.*/y;
const NUMBER = /^-?\d[\d.e+-]*$/i;
/** Python's mark of bytes or of a raw string, or a call around a string: the value is the string that follows. */
const STRING_PREFIX = /^(?:[bur]|[\w.]+\()$/;

function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function bareValue(text: string, start: number, end: number): Value {
  const word = text.slice(start, end).trimEnd();
  // JSON stays JSON when a number is blanked.
  const value = { start, end: start + word.length, text: word };
  return NUMBER.test(word) ? { ...value, isNested: word.length > 15, write: JSON.stringify } : value;
}

/** Reads the structure that opens at `start` into `root`, and gives its end. */
function readStructure(text: string, start: number, root: Field[]): number {
  const open = [root];
  const before = text.slice(Math.max(0, start - 80), start);
  let named: Field | null = { name: (NAME_BEFORE.exec(before) ?? BLOCK_BEFORE.exec(before))?.[1] ?? '' };
  let last = '';
  const add = (field: Pick<Field, 'value' | 'children'>): void => {
    open.at(-1)?.push({ name: '', ...named, ...field });
    named = null;
  };

  for (let at = start; at < text.length; ) {
    const char = text.charAt(at);
    let end = at + 1;
    if (char === '\n') {
      // The next line of a log, after one that was cut short.
      if (!/[,:[{]/.test(last) && /[^\s"',\]}]/.test(text.charAt(end))) return end;
    } else if (char === '{' || char === '[') {
      const children: Field[] = [];
      add({ children });
      open.push(children);
    } else if (char === '}' || char === ']' || char === ',') {
      if (named) add({});
      if (char !== ',') open.pop();
      if (open.length === 1) return end;
    } else if (char === '"' || char === "'") {
      const close = endOfQuoted(text, at);
      const value = quotedValue(text, at, close.at);
      if (!close.isClosed) {
        add({ value });
        return close.at;
      }
      end = named ? -1 : endOf(SEPARATOR, text, close.at + 1);
      if (end < 0) add({ value });
      else named = { name: value.text, key: value };
      end = Math.max(end, close.at + 1);
    } else if (char > ' ') {
      const nameEnd: number = named ? -1 : endOf(BARE_NAME, text, at);
      const commentEnd = endOf(COMMENT, text, at);
      if (nameEnd >= 0) {
        named = { name: text.slice(at, nameEnd) };
        end = endOf(SEPARATOR, text, nameEnd);
      } else if (commentEnd >= 0) end = commentEnd;
      else {
        end = endOf(BARE_VALUE, text, at);
        const value = bareValue(text, at, end);
        if (!(/["']/.test(text.charAt(end)) && STRING_PREFIX.test(value.text))) add({ value });
      }
    }
    if (char > ' ') last = text.charAt(end - 1);
    at = end;
  }
  return text.length;
}

export function readBrackets(text: string): Field[] {
  const fields: Field[] = [];
  const openings = new RegExp(OPENING);
  for (let match = openings.exec(text); match; match = openings.exec(text)) {
    openings.lastIndex = readStructure(text, match.index, fields);
  }
  return fields;
}
