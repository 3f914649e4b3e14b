// Secrets in text with no structure: a log line, a command, source code. Each pattern is bounded or anchored, as the
// text is untrusted. None has a `{n,}`, on which V8 runs out of stack in a run of megabytes.
import type { Field, Value } from '../fields.ts';
import { isKeyName, isSecretName, REDACTED } from '../names.ts';
import { byForm } from './keys.ts';
import { endOfQuoted, quotedValue } from './quoted.ts';

const WORDS = [
  /\bBearer +((?=[a-z._~+/-]{0,256}\d)[\w.~+/-]{12}[\w.~+/-]*=*)/dgi,
  // Base64 of gzip, which cannot be searched.
  /(?<![\w+/-])(H4sI[\w+/%-]{20}[\w+/%-]*=*)/dg,
];
/** A name, then its separator. A flag's is a space. */
const NAMED =
  /(?:(?<![\w$.\\-])|(?<=\\[nrt])|(?<=\\)(?![nrt]))(?:((?:(?:[Aa]pi|API|[Aa]ccess|[Ss]ecret|[Pp]rivate) )?[\w$.-]{1,64})(\\{0,7}["'`]?\]?\*{0,2}[ \t\xa0]{0,16}(?:=>|->(?= )|:=|[:=](?!=))(?:\*\*(?= ))?[ \t\xa0]{0,16})|(--[\w-]{2,62}|-b)[ \t]{1,16}(?!-))/g;
/** After any other name, a bare colon joins the parts of a URN, an address or a time. */
const BEFORE_COLON = /(?:password|passwd|secret|token|api_?key)$/i;
const HEADER = /^(?:(?:set-)?cookie|(?:proxy-)?authorization|x-[\w-]+)$/i;
const WORD_END =
  /\s|&[\w.%[\]-]{1,64}=|[;,](?= ?[\w ]{1,32}[=:])|<\/|\\[nr"]|["'](?=[\s,;)\]}>]|$)|[,;)\]}]{1,4}(?=\s|$)/g;
const HEADER_END = /[\r\n]|\\[nr]|["'](?=[\s)\]}>,]|$)|\^"/g;

const isOwnLine = (text: string, start: number): boolean =>
  /(?:^|\n)[ -]*[\w.-]+: $/.test(text.slice(Math.max(0, start - 128), start));

function valueAt(text: string, start: number, name: string): Value | null {
  // Python's bytes, and YAML's alias of a value that stands elsewhere.
  if (/^b["']/.test(text.slice(start, start + 2))) return valueAt(text, start + 1, name);
  if (/^: \*[\w-]+(?:\r?\n|$)/.test(text.slice(start - 2, start + 66)) && isOwnLine(text, start)) return null;
  if (/["'`]/.test(text.charAt(start))) return quotedValue(text, start, endOfQuoted(text, start).at);
  if (text.startsWith('\\"', start)) {
    const length = text.slice(start + 2, start + 4096).search(/(?<!\\)\\"|[\r\n]|$/);
    return { start: start + 2, end: start + 2 + length, text: text.slice(start + 2, start + 2 + length) };
  }
  // A structure, or a placeholder such as `<token>`.
  if (/^(?:[[{]\s*(?:$|["'[{\]}]|REDACTED|[\w-]+ ?[:=])|<[\w -]+>|&|$)/.test(text.slice(start, start + 66)))
    return null;
  const ending = HEADER.test(name) ? HEADER_END : WORD_END;
  ending.lastIndex = start;
  const end = ending.exec(text)?.index ?? text.length;
  return { start, end, text: text.slice(start, end) };
}

export function readProse(text: string): Field[] {
  const fields = byForm(text, WORDS);
  const names = new RegExp(NAMED);
  for (let match = names.exec(text); match; match = names.exec(text)) {
    const name = match[1] ?? (match[3] === '-b' ? 'cookie' : match[3]) ?? '';
    const start = names.lastIndex;
    const isQuoted = /["'`\\]/.test(text.charAt(start));
    // `readParameters` has seen to a query.
    const isRead = /[?&]/.test(text.charAt(match.index - 1)) || text.startsWith(`${REDACTED}&`, start);
    const isName = HEADER.test(name) || (BEFORE_COLON.test(name) && !/[:/]/.test(text.charAt(match.index - 1)));
    const isOther = !isQuoted && (match[2] === ':' ? !isName : isRead);
    if (isOther || !(isSecretName(name) || isKeyName(name))) continue;
    const value = valueAt(text, start, name.replace(/^--/, ''));
    if (!value || (match[3] === '-b' && !value.text.includes('='))) continue;
    fields.push({ name, value });
    names.lastIndex = Math.max(start, value.end);
  }
  return fields.map((field) => ({ name: '', children: [field] }));
}
