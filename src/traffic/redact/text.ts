// Secrets that are no token of a known format. Each pattern is bounded or anchored, as the text is untrusted.
// None has a `{n,}`, on which V8 runs out of stack in a run of megabytes.
import { fromBase64 } from '../bytes.ts';
import { findInText } from '../find/text.ts';
import { parseJson } from '../read/json.ts';
import { blankHeader } from './headers.ts';
import { isSecretName, isSecretParameter } from './names.ts';
import { outsideTokens, REDACTED, Secrets } from './secrets.ts';

/** How many layers of URL, JSON or base64 encoding are opened. */
const MAX_DEPTH = 3;

const PEM_KEY = /(-----BEGIN [A-Z ]{0,32}PRIVATE KEY[A-Z ]{0,8}-----)(?:[^-]+|-(?!----)){1,64}/g;
const BARE_KEY = /^(\s*"?)((?:0x)?[\da-f]{64})(?="?\s*$)/i;
const JWK_SECRET = /("(?:d|p|q|dp|dq|qi|k)"\s*:\s*")([\w=-]{16}[\w=-]*)/g;
const USER_INFO = /(:\/\/[^\s/:@"']{0,128}:)([^\s/@"']{1,256})(?=@)/g;
const KEY_AS_USER = /(:\/\/)([\w-]{20,256})(?=(?::\w{0,32})?@)/g;
const BEARER = /(\bBearer +)((?=[a-z._~+/-]{0,256}\d)[\w.~+/-]{12}[\w.~+/-]*=*)/gi;
const HEADER_LINE = /(?<=^(?:[<>] )?)([\w-]{2,64})(: +)(\S.*)/gm;
const LOGGED_HEADER =
  /(?<=[ \t'"[(])((?:set-)?cookie|(?:proxy-)?authorization|x-[\w-]{2,62})(: +)([^\s'"\\][^'"\\\r\n]*)/gi;
const LOGGED_SECRET = /((?:password|secret|api[_-]?key): +)([^\s'"\\,;<[{]+)/gi;
const CURL_USER = /(\s(?:-[uU]|--(?:proxy-)?user)[ =]['"]?[^\s'":]{0,128}:)([^\s'"]+)/g;
const CURL_COOKIES = /(\s(?:-b|--cookie) ')([^'\n]+)/g;
const PARAMETER = /(?<=^|[?&#;\s]|\\u0026)([\w.%[\]-]{1,64})=([^&#\s"'<>\\]+)/g;
const ASSIGNMENT =
  /(?<![\w$-])([\w$-]{1,64})(["']?\s{0,16}[:=]\s{0,16})("[^"\\\n]*(?:\\.[^"\\\n]*){0,100000}"|'[^'\n]*'|[[{][^[\]{}]{1,4096}[\]}]|(?<=":\s*)\d+)/g;
const FORM_PART = /(; name="([^"\r\n]{1,128})"(?:.{0,256}\r?\n){1,4}?\r?\n)(.+)/g;
const ELEMENT = /(<([\w:-]{1,64})(?: [^<>]{0,256})?>)([^<]+)(?=<\/\2>)/g;
const NAMED_VALUE = /(?:<(?:input|meta)\b[^<>]{1,4096}>|\{\s*"(?:name|key)"\s*:[^{}]{1,8192}\})/gi;
const BASE64 = /(?<![\w+-])[\w+-][\w+/-]{23}[\w+/-]*={0,2}/g;

function blankKeys(text: string, secrets: Secrets): string {
  const blankSecond = (_: string, before: string, value: string): string => before + secrets.blank(value);
  const rest = text.replace(PEM_KEY, `$1${REDACTED}`).replace(BARE_KEY, blankSecond);
  return rest.includes('"kty"') ? rest.replace(JWK_SECRET, blankSecond) : rest;
}

function unescapeUrl(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Blanks keys, and values whose name says that they are secret, in any text: a URL, a form, JSON, HTML or a log. */
export function blankSecrets(text: string, secrets: Secrets, depth = 0): string {
  if (depth > MAX_DEPTH) return text;
  const blankSecond = (_: string, before: string, value: string): string => before + secrets.blank(value);
  const blankNamed = (all: string, before: string, name: string, value: string): string =>
    isSecretName(name) ? before + secrets.blank(value) : all;
  const blankLine = (_: string, name: string, gap: string, value: string): string =>
    name + gap + (blankHeader(name, value, secrets) ?? value);
  /** Encoded text is written anew only where it held a secret. */
  const within = (written: string, plain: unknown, encode: (text: string) => string): string => {
    if (typeof plain !== 'string') return written;
    const blanked = blankSecrets(plain, secrets, depth + 1);
    return blanked === plain ? written : encode(blanked.toWellFormed());
  };

  function blankAssigned(name: string, value: string): string {
    if (/^[[{]/.test(value)) {
      const inner = value.charAt(0) + blankSecrets(value.slice(1), secrets, depth);
      return isSecretName(name) ? secrets.blankLongRuns(inner) : inner;
    }
    if (/^\d/.test(value)) return isSecretName(name) ? `"${secrets.blank(value)}"` : value;
    const [quote, inner] = [value.charAt(0), value.slice(1, -1)];
    if (isSecretName(name)) return quote + (blankHeader(name, inner, secrets) ?? inner) + quote;
    if (/^key$/i.test(name)) return secrets.blankLongRuns(value);
    return inner.includes('\\"') ? within(value, parseJson(value), JSON.stringify) : value;
  }

  function blankNamedValue(tag: string): string {
    const name = /\b(?:name|key)"?\s*[=:]\s*["']?([^"'\s>]+)/i.exec(tag)?.[1] ?? '';
    return isSecretName(name) ? tag.replace(/(\b(?:value|content)"?\s*[=:]\s*["'])([^"']+)/i, blankSecond) : tag;
  }

  function blankEncoded(run: string): string {
    const plain = fromBase64(run);
    if (!plain || /[^\s!-~]/.test(plain.slice(0, 16))) return run;
    return findInText(plain).length > 0 ? secrets.blank(run) : within(run, plain, () => secrets.blank(run));
  }

  const named = blankKeys(text, secrets)
    .replace(USER_INFO, blankSecond)
    .replace(KEY_AS_USER, blankSecond)
    .replace(HEADER_LINE, blankLine)
    .replace(LOGGED_HEADER, blankLine)
    .replace(LOGGED_SECRET, blankSecond)
    .replace(CURL_USER, blankSecond)
    .replace(CURL_COOKIES, (_, option, cookies) => option + blankHeader('cookie', cookies, secrets))
    .replace(FORM_PART, blankNamed)
    .replace(ELEMENT, blankNamed)
    .replace(NAMED_VALUE, blankNamedValue)
    .replace(ASSIGNMENT, (_, name, gap, value) => name + gap + blankAssigned(name, value))
    .replace(PARAMETER, (all, name: string, value: string) => {
      if (isSecretParameter(name)) return `${name}=${secrets.blank(value)}`;
      if (value.includes('%')) return `${name}=${within(value, unescapeUrl(value), encodeURIComponent)}`;
      return value.includes('?') ? `${name}=${within(value, value, String)}` : all;
    });
  return outsideTokens(named, (rest) => rest.replace(BEARER, blankSecond).replace(BASE64, blankEncoded));
}

export function redactUrl(url: string): string {
  return blankSecrets(url, new Secrets());
}
