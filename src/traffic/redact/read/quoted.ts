// Quoted strings, as JSON, YAML, TOML, shells and programming languages write them.
import { parseJson } from '../../read/json.ts';
import type { Value } from '../fields.ts';

const ESCAPE = /\\(?:u([\da-f]{4})|x([\da-f]{2})|\r?\n\s*|(.))/gi;
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

export interface Close {
  /** Of the closing quote, or of the line's end where there is none. */
  at: number;
  isClosed: boolean;
}

/** Where the string that opens at `start` ends, on its own line. */
export function endOfQuoted(text: string, start: number): Close {
  const quote = text.charAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const char = text[at];
    if (char === '\n' || char === '\r') return { at, isClosed: false };
    if (char === '\\') at++;
    else if (char === quote) {
      // YAML, SQL and PowerShell double a quote, and a shell writes '\''.
      if (quote === "'" && text.startsWith("'\\''", at)) at += 3;
      else if (quote === "'" && text[at + 1] === quote) at++;
      else return { at, isClosed: true };
    }
  }
  return { at: text.length, isClosed: false };
}

function unescaped(written: string): string {
  return written.replace(ESCAPE, (_, wide?: string, narrow?: string, char = '') => {
    const hex = wide ?? narrow;
    return hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (CONTROLS[char] ?? char);
  });
}

const inDoubleQuotes = (text: string): string => JSON.stringify(text).slice(1, -1);

/** What stands between the quote at `open` and `close`. */
export function quotedValue(text: string, open: number, close: number): Value {
  const written = text.slice(open + 1, close);
  const value = { start: open + 1, end: close, text: written, isNested: true };
  if (text[open] === '"') {
    if (!written.includes('\\')) return value;
    const strict = parseJson(`"${written}"`);
    return { ...value, text: typeof strict === 'string' ? strict : unescaped(written), write: inDoubleQuotes };
  }
  if (written.includes("''")) {
    const quote = written.includes("'\\''") ? "'\\''" : "''";
    return { ...value, text: written.replaceAll(quote, "'"), write: (inner) => inner.replaceAll("'", quote) };
  }
  if (!written.includes('\\')) return value;
  const write = (inner: string): string =>
    inner.replace(/[\\'\n\r]/g, (char) => (char === "'" ? "\\'" : inDoubleQuotes(char)));
  return { ...value, text: unescaped(written), write };
}
