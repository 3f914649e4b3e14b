// Secrets that only their position names: the arguments of commands, directives, SQL statements and calls.
import type { Field, Value } from '../fields.ts';
import { isSecretName } from '../names.ts';
import { byForm } from './keys.ts';
import { endOfQuoted, quotedValue } from './quoted.ts';

const ARGUMENT = `(?:"([^"\\n]{1,256})"|'([^'\\n]{1,256})'|([^\\s"'$=:-]\\S{0,256}))`;
const after = (before: string, rest = ''): RegExp => new RegExp(before + ARGUMENT + rest, 'dgm');

const POSITIONS = [
  /\s(?:-[uU]|--(?:proxy-)?user)[ =](?:'[^\s':]{0,128}:([^'\n]+)|"[^\s":]{0,128}:([^"\n]+)|[^\s'":]{0,128}:(\S+))/dg,
  // A flag of one letter means a password only to some programs.
  after('\\b(?:mysql|mariadb)[a-z-]{0,8} (?:[^\\n|;&]{0,200}? )?-p'),
  after('\\b(?:sshpass|mongo[a-z]{0,8}|(?:docker|podman|az|oc|registry) login) (?:[^\\n|;&]{0,200}? )??-p {1,4}'),
  after('\\bredis-cli (?:[^\\n|;&]{0,200}? )?-a {1,4}'),
  /\b(?:https?|xh) (?:[^\n|;&]{0,200}? )?(?:-a|--auth)[ =]["']?[^\s:]{1,128}:(\S{0,255}[^\s"'])/dg,
  /\s(?:-E|--(?:proxy-)?cert) ["']?[^\s:]{1,256}\.(?:pem|p12|pfx|crt):(\S{0,255}[^\s"'])/dg,
  after('\\bConvertTo-SecureString (?:-String )?'),
  // .netrc
  after(
    '(?:\\b(?:login|machine)\\s{1,16}\\S{1,128}\\s{1,16}|^[ \\t]{1,16})password[ \\t]{1,16}',
    '(?=[ \\t]{0,16}$| (?:login|machine|account) )',
  ),
  /\bIDENTIFIED (?:WITH \w{1,32} )?BY '((?:[^'\n]|''){1,256})'/dgi,
  /\bauth ?= ?\w{0,16}\( ?["'][^"'\n]{0,128}["'], ?(?:"([^"\n]{1,256})"|'([^'\n]{1,256})')/dg,
  /\bCookie\("[^"\n]{1,128}", ?"([^"\n]{1,4096})"/dg,
  // What `curl -v` says of its jar.
  /\b(?:Added|Replaced) cookie [^\s=]{1,128}="(.*?)(?=" for domain |$)/dgm,
  // In a connection string, a password ends only at a semicolon or its closing brace.
  /\b(?:server|source|host|driver|dsn)=[^\n]{1,256}?; ?(?:pwd|password)=(\{(?:[^}\n]|\}\}){1,128}\}|[^\s;"']{1,64} [^\n;"'<\\]{1,64}(?=[;"'<]|$))/dgim,
];

/** `set('token', '…')`, `setPassword('…')`, `PASSWORD '…'`, and a typed `password: string = '…'`. */
const BEFORE_STRING =
  /\( ?["']([\w.-]{1,64})["'], ?(?=["'])|(?<![\w-])(?:(?:set|with)([A-Z]\w{1,48})\(|([\w-]{1,64})(?: |: ?[\w&]{1,16} = ))(?=["'])/g;
/** A name, a space and a value. In a sentence that is no setting, so the name must follow a verb or look like code. */
const BEFORE_WORD =
  /(?:\b(?:ENV|[Ss]et[Ee]nv|setx|\w{0,16}_header|(?:config|configure) set) {1,16}(\S{1,128})|(?<!\S)(-[A-Za-z]{4,32})|^[ \t]{0,16}(requirepass|masterauth|[\w-]{1,32}\.[\w.-]{1,96}(?=[ \t]{1,16}\S{1,256}$)))[ \t]{1,16}(?=[^\s=:$-])/gm;
/** PHP's `serialize`, in which sessions are stored. */
const SERIALIZED = /\bs:\d{1,3}:"([\w.-]{1,64})";s:\d{1,6}:(?=")/g;
const WORD = /[^\s;]+/y;

function argumentAt(text: string, start: number): Value {
  if (/["']/.test(text.charAt(start))) return quotedValue(text, start, endOfQuoted(text, start).at);
  WORD.lastIndex = start;
  const word = WORD.exec(text)?.[0] ?? '';
  return { start, end: start + word.length, text: word };
}

function named(text: string, pattern: RegExp): Field[] {
  const fields: Field[] = [];
  const names = new RegExp(pattern);
  for (let match = names.exec(text); match; match = names.exec(text)) {
    const name = match.slice(1).find(Boolean) ?? '';
    // In `unexpected token '<'` the word is no name.
    const isSentence = /^(?:[a-z]+|[A-Z][a-z]+) $/.test(match[0]) && !/^password $/i.test(match[0]);
    if ((isSentence && pattern === BEFORE_STRING) || !isSecretName(name)) {
      // In `setHeader('token', '…')` the name comes later.
      names.lastIndex = match.index + 1;
      continue;
    }
    const value = argumentAt(text, names.lastIndex);
    fields.push({ name: '', children: [{ name, value }] });
    names.lastIndex = Math.min(text.length, value.end + 1);
  }
  return fields;
}

export const readCommands = (text: string): Field[] =>
  /[ \t(;]/.test(text)
    ? [...byForm(text, POSITIONS), ...[BEFORE_STRING, BEFORE_WORD, SERIALIZED].flatMap((names) => named(text, names))]
    : [];
