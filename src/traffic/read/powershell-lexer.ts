import type { Words } from './shell.ts';

export interface Lexeme {
  kind: 'string' | 'word' | 'mark';
  text: string;
  /** It is a string in which `$name` stands for a variable. */
  expands?: boolean;
}

const ESCAPES: Record<string, string> = {
  0: '\0',
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const SINGLE_QUOTES = "'‘’‚‛";
const DOUBLE_QUOTES = '"“”„';

/** One PowerShell statement: up to a line end or semicolon that stands outside all brackets. */
export function lexStatement(text: string, start: number): { lexemes: Lexeme[]; end: number; closed: boolean } {
  const step = /([^\S\n]+|`[^\S\n]*\n|#.*)|(@?['"‘“])|(@?[({]|[)}=,;|\n])|([^\s'"‘“(){}=,;|`]+|`)/y;
  const lexemes: Lexeme[] = [];
  let depth = 0;
  let end = start;
  for (step.lastIndex = end; end < text.length; step.lastIndex = end) {
    const [all = ' ', , quote, mark, word] = step.exec(text) ?? [];
    end += all.length;
    if (quote) {
      const string = quote.startsWith('@') ? hereString(text, end, quote.slice(1)) : quotedString(text, end, quote);
      if (!string) return { lexemes, end: text.length, closed: false };
      const expands = /["“]/.test(quote) && !text.slice(end, string.end).includes('`$');
      lexemes.push({ kind: 'string', text: string.value, expands });
      end = string.end;
    } else if (word) lexemes.push({ kind: 'word', text: word });
    else if (mark) {
      if (depth <= 0 && ';|\n'.includes(mark)) break;
      depth += Number(/[({]/.test(mark)) - Number(/[)}]/.test(mark));
      lexemes.push({ kind: 'mark', text: mark });
    }
  }
  return { lexemes, end, closed: depth <= 0 };
}

/** The words of a program that PowerShell starts. */
export function splitPowerShell(text: string, start: number): Words {
  const { lexemes, end, closed } = lexStatement(text, start);
  return { words: lexemes.map((lexeme) => lexeme.text), end, closed };
}

function quotedString(text: string, from: number, opening: string): { value: string; end: number } | null {
  const quotes = SINGLE_QUOTES.includes(opening) ? SINGLE_QUOTES : DOUBLE_QUOTES;
  for (let index = from; index < text.length; index++) {
    if (quotes === DOUBLE_QUOTES && text[index] === '`') index++;
    else if (quotes.includes(text.charAt(index)) && !quotes.includes(text[++index] ?? ' ')) {
      const inner = text.slice(from, index - 1);
      return { value: quotes === DOUBLE_QUOTES ? expand(inner) : inner.replace(/['‘’‚‛](.)/g, '$1'), end: index };
    }
  }
  return null;
}

function hereString(text: string, from: number, quote: string): { value: string; end: number } | null {
  const close = text.indexOf(`\n${quote}@`, from);
  if (close < 0) return null;
  const inner = text.slice(from, close).replace(/^[ \t]*\r?\n|\r$/g, '');
  return { value: quote === '"' ? expand(inner, false) : inner, end: close + 3 };
}

/** Escapes only. Variables and commands stay as written. */
function expand(inner: string, hasDoubledQuotes = true): string {
  return inner.replace(
    /`u\{([\da-f]{1,6})\}|`(.)|\$\(\[char\](\d{1,5}|0x[\da-f]{1,4})\)|["“”„]{2}/gis,
    (all, hex?: string, escaped?: string, code?: string) => {
      if (hex) return String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff));
      if (code) return String.fromCharCode(Number(code));
      if (escaped) return ESCAPES[escaped] ?? escaped;
      return hasDoubledQuotes ? all.slice(1) : all;
    },
  );
}
