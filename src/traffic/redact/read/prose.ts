// Secrets in text with no structure: a log line, a command, source code. Each pattern is bounded or anchored, as the
// text is untrusted. None has a `{n,}`, on which V8 runs out of stack in a run of megabytes.
import type { Field, Value } from '../fields.ts';
import { isKeyName, isSecretName } from '../names.ts';
import { REDACTED } from '../secrets.ts';
import { endOfQuoted, quotedValue } from './quoted.ts';

/** The first group of each is a secret by its form. */
const KEYS = [
  /-----BEGIN [A-Z\d ]{0,32}PRIVATE KEY[A-Z ]{0,8}-----((?:[^-]+|-(?!----)){1,64})/dg,
  /^\s*"?((?:0x)?[\da-f]{64})"?\s*$/dgi,
  /:\/\/[^\s/:@"']{0,128}:([^\s/"]{1,256})@/dg,
  /:\/\/([\w-]{20,256})(?::\w{0,32})?@/dg,
];
const WORDS = [
  /\bBearer +((?=[a-z._~+/-]{0,256}\d)[\w.~+/-]{12}[\w.~+/-]*=*)/dgi,
  /\s(?:-[uU]|--(?:proxy-)?user)[ =](?:'[^\s':]{0,128}:([^'\n]+)|"[^\s":]{0,128}:([^"\n]+)|[^\s'":]{0,128}:(\S+))/dg,
  // .netrc
  /(?:\blogin\s{1,16}\S{1,128}\s{1,16}|^[ \t]{1,16})password[ \t]{1,16}([^\s=:]\S*)(?=[ \t]{0,16}$)/dgm,
  // Base64 of gzip, which cannot be searched.
  /(?<![\w+/-])(H4sI[\w+/%-]{20}[\w+/%-]*=*)/dg,
];
/** A name, then its separator. A flag's is a space. */
const NAMED =
  /(?<![\w$.-])(?:([\w$.-]{1,64})(\\{0,7}["']?\]?[ \t]{0,16}(?:=>|:=|[:=](?!=))[ \t]{0,16})|(--[\w-]{2,62}|-b)[ \t]{1,16}(?!-))/g;
const HEADER = /^(?:(?:set-)?cookie|(?:proxy-)?authorization|x-[\w-]+)$/i;
const WORD_END =
  /\s|&[\w.%[\]-]{1,64}=|[;,](?= ?[\w ]{1,32}[=:])|<\/|\\[nr"]|["'](?=[\s,;)\]}>]|$)|[,;)\]}]{1,4}(?=\s|$)/g;
const HEADER_END = /[\r\n]|\\[nr]|["'](?=[\s)\]}>,]|$)|\^"/g;

function byForm(text: string, patterns: readonly RegExp[]): Field[] {
  return patterns.flatMap((pattern) =>
    Array.from(text.matchAll(pattern), ({ indices }) => {
      const [start = 0, end = 0] = indices?.slice(1).find(Boolean) ?? [];
      return { name: '', value: { start, end, text: text.slice(start, end), isSecret: true } };
    }),
  );
}

/** Private keys, and passwords in URLs. They are read first, as any syntax may be cut by what they hold. */
export const readKeys = (text: string): Field[] => byForm(text, KEYS);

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
    // A bare colon joins the parts of a URN, an address or a time. `readParameters` has seen to a query.
    const isRead = /[?&]/.test(text.charAt(match.index - 1)) || text.startsWith(`${REDACTED}&`, start);
    const isOther = !isQuoted && (match[2] === ':' ? !HEADER.test(name) : isRead);
    if (isOther || !(isSecretName(name) || isKeyName(name))) continue;
    const value = valueAt(text, start, name.replace(/^--/, ''));
    if (!value || (match[3] === '-b' && !value.text.includes('='))) continue;
    fields.push({ name, value });
    names.lastIndex = Math.max(start, value.end);
  }
  return fields.map((field) => ({ name: '', children: [field] }));
}
