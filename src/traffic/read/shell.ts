// Splits a command into words, as bash or cmd would.
import { bodyOf, fromByteString, toByteString } from '../bytes.ts';
import type { Body } from '../exchange.ts';

/** The words of one command, as the program would get them. */
export interface Words {
  words: string[];
  end: number;
  /** False when the text ends inside quotes. */
  closed: boolean;
}

const C_ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
/** Bytes past ASCII travel in a word as lone surrogates, as in Python's surrogateescape. */
const BYTE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
/** Mail and chat programs curl the quotes of a pasted command. */
const CLOSING_QUOTES: Record<string, string> = { "'": "'", '"': '"', '‘': '’', '“': '”' };

/** Splits one POSIX shell command. Nothing is expanded or run: `$NAME` and `$(…)` stay as written. */
export function splitBash(text: string, start: number): Words {
  const words: string[] = [];
  const step = /([^\S\n]+|\\[^\S\n]*\n)|(\$?['"‘“])|\\(.)|([^\s'"‘“\\$;&|<>`]+|\$|&(?=\w+=))/sy;
  let word: string | null = null;
  let end = start;
  for (step.lastIndex = end; ; step.lastIndex = end) {
    const [all, gap, quote, escaped, plain] = step.exec(text) ?? [];
    if (all === undefined || (word === null && all.startsWith('#'))) break;
    end += all.length;
    if (quote) {
      const close = closingQuote(text, end, quote);
      if (close < 0) return { words, end: text.length, closed: false };
      word = (word ?? '') + unquote(text.slice(end, close), quote);
      end = close + 1;
    } else if (!gap) word = (word ?? '') + (escaped ?? plain);
    else if (word !== null && !gap.startsWith('\\')) {
      words.push(word);
      word = null;
    }
  }
  if (word !== null) words.push(word);
  return { words, end, closed: true };
}

function closingQuote(text: string, from: number, quote: string): number {
  const closer = CLOSING_QUOTES[quote.slice(-1)];
  const hasEscapes = quote === "$'" || closer === '"';
  for (let index = from; index < text.length; index++) {
    if (text[index] === closer) return index;
    if (hasEscapes && text[index] === '\\') index++;
  }
  return -1;
}

function unquote(inner: string, quote: string): string {
  if (quote.endsWith('"')) return inner.replace(/\\(?:([$`"\\])|\r?\n)/g, '$1');
  if (quote !== "$'") return inner;
  return inner.replace(/\\(x[\da-fA-F]{1,2}|[0-7]{1,3}|u[\da-fA-F]{1,4}|U[\da-fA-F]{1,8}|.)/gs, (all, code: string) => {
    if (/^[uU]./.test(code)) return String.fromCodePoint(Math.min(Number.parseInt(code.slice(1), 16), 0x10ffff));
    if (!/^(?:x.|[0-7])/.test(code)) return C_ESCAPES[code] ?? (/['"\\?]/.test(code) ? code : all);
    const byte = code.startsWith('x') ? Number.parseInt(code.slice(1), 16) : Number.parseInt(code, 8) & 0xff;
    return String.fromCharCode(byte < 0x80 ? byte : BYTE_BASE + byte);
  });
}

/** A word as the bytes that it stands for. */
export function wordAsBody(word: string): Body {
  if (!ESCAPED_BYTE.test(word)) return word;
  const parts = word
    .split(ESCAPED_BYTE)
    .map((part, index) => (index % 2 ? part : toByteString(new TextEncoder().encode(part))));
  return bodyOf(fromByteString(parts.join('')));
}

/** A word as text. Bytes that are not UTF-8 read as Latin-1, as they do in a header. */
export function wordAsText(word: string): string {
  const body = wordAsBody(word);
  return typeof body === 'string' ? body : toByteString(body);
}

/** Not doubled, and not one that a browser puts before a quote or, in a URL, a bracket. */
const LONE_BACKSLASH = /(?<!\\)\\(?![\\"[\]{}])/;

/** Splits one cmd.exe command. It is read twice: by cmd for carets, then by the program for quotes. */
export function splitCmd(text: string, start: number): Words {
  const step = /\^[ \t]*\r?\n(\r?\n)?|\^(.)|("[^"\n]*"?|[^^"\r\n&|<>]+)/y;
  let line = '';
  let end = start;
  let byBrowser = false;
  step.lastIndex = start;
  for (let match = step.exec(text); match; match = step.exec(text)) {
    const [, newline, escaped, plain] = match;
    byBrowser ||= escaped === '"';
    line += newline ? '\n' : (escaped ?? plain ?? '');
    end = step.lastIndex;
  }
  return { ...splitArguments(line, byBrowser && !LONE_BACKSLASH.test(line)), end };
}

/**
 * The C runtime halves backslashes only before a quote. Browsers, which write `^"`, double every one,
 * so there all are halved to get back the request that was copied.
 */
function splitArguments(line: string, halveAll: boolean): Omit<Words, 'end'> {
  const words: string[] = [];
  let word: string | null = null;
  let quoted = false;
  const step = /(\\+)("?)|"|\s|[^\\"\s]+/g;
  for (let match = step.exec(line); match; match = step.exec(line)) {
    const [all, slashes, quote] = match;
    if (!quoted && /^\s/.test(all)) {
      if (word !== null) words.push(word);
      word = null;
      continue;
    }
    word ??= '';
    if (slashes && quote) {
      word += slashes.slice(0, slashes.length >> 1);
      if (slashes.length % 2) word += '"';
      else quoted = !quoted;
    } else if (slashes) word += halveAll ? slashes.slice(slashes.length >> 1) : slashes;
    else if (all !== '"') word += all;
    else if (quoted && line[step.lastIndex] === '"') word += line[step.lastIndex++];
    else quoted = !quoted;
  }
  if (word !== null) words.push(word);
  return { words, closed: !quoted };
}
