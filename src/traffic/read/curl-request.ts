import { toByteString } from '../bytes.ts';
import type { Exchange, Header, Missing } from '../exchange.ts';
import { addMissingHeader, headerValue } from '../headers.ts';
import type { CurlOption } from './curl.ts';
import { encodeMultipart, type FormField } from './form.ts';
import { wordAsBody, wordAsText } from './shell.ts';

const BOUNDARY = '------------------------countersign';
/** With these, curl works out the Authorization header from `--user` in an exchange with the server, or by signing. */
const COMPUTED_AUTHORIZATION = ['digest', 'ntlm', 'negotiate', 'anyauth', 'aws-sigv4'];
const OTHER_ROUTES = ['resolve', 'connect-to', 'unix-socket', 'abstract-unix-socket'];
const PARTS: [options: RegExp, part: Missing['part']][] = [
  [/^(?:data|json|form|upload-file|expand-(?:data|json|form))/, 'body'],
  [/url/, 'url'],
];

/** What the options of one group have said so far. */
interface Command {
  urls: string[];
  headers: Header[];
  /** Headers that options imply. `-H` overrides them, and `-H 'Name:'` removes them. */
  implied: Map<string, string>;
  removed: Set<string>;
  data: string | null;
  query: string[];
  form: FormField[];
  /** The nth file goes to the nth URL. */
  uploads: string[];
  /** The last value of each option. */
  flags: Map<string, string>;
  /** The options whose value the command does not hold. */
  elsewhere: Set<string>;
  unused: string[];
}

/** Up to `room` of the requests that curl would send for these options, less the headers that it adds to every request. */
export function curlRequests(
  options: readonly CurlOption[],
  room: number,
): {
  exchanges: Exchange[];
  unused: string[];
  problems: string[];
} {
  const command: Command = {
    urls: [],
    headers: [],
    implied: new Map(),
    removed: new Set(),
    data: null,
    query: [],
    form: [],
    uploads: [],
    flags: new Map(),
    elsewhere: new Set(),
    unused: [],
  };
  for (const [name, value] of options) apply(command, name, value);
  const { data, flags, uploads, unused } = command;
  const body = bodyFor(command);
  const headers = headersFor(command);
  const query = flags.has('get') && data !== null ? data : command.query.join('&');

  const targets = command.urls.flatMap((word, index) =>
    expandGlobs(word, flags.has('globoff') || room === 0).map((url) => ({ url, upload: uploads[index] })),
  );
  const exchanges = targets.slice(0, room).map(({ url, upload }): Exchange => {
    const usual = flags.has('head') ? 'HEAD' : upload ? 'PUT' : body === null ? 'GET' : 'POST';
    const missing = missingFrom(command, Boolean(upload));
    const request = {
      method: flags.get('request') || usual,
      url: fullUrl(url, { query, upload, scheme: flags.get('proto-default'), target: flags.get('request-target') }),
      headers: [...headers],
      body: body ? wordAsBody(body) : null,
    };
    return { request, response: null, sentAt: null, messages: [], ...(missing.length > 0 && { missing }) };
  });
  const problems = OTHER_ROUTES.filter((name) => flags.has(name)).map(
    (name) =>
      `A cURL command has --${name}, which replay does not follow: it goes to the URL's own host, or to --target.`,
  );
  if (targets.length <= room) return { exchanges, unused, problems };
  problems.push(`Only the first ${MAX_URLS} URLs of a cURL command were read. Split it.`);
  for (const [, value] of options) unused.push(value);
  return { exchanges, unused, problems };
}

function apply(command: Command, name: string, written: string): void {
  const { implied, flags, unused } = command;
  if (name.startsWith('no-')) flags.delete(name.slice(3));
  flags.set(name, written);
  // The option still decides the method and the headers, so it is applied with no content.
  const isElsewhere = isFromElsewhere(name, written);
  const value = isElsewhere && name !== 'form' ? '' : written;
  if (isElsewhere) command.elsewhere.add(name);
  if (isElsewhere) unused.push(written);

  if (name === 'url' && isUrl(value) && command.urls.length <= MAX_URLS) command.urls.push(wordAsText(value));
  else if (name === 'header') addHeader(command, wordAsText(value));
  else if (name === 'url-query') command.query.push(value.startsWith('+') ? value.slice(1) : urlEncode(value));
  else if (name.startsWith('data') || name === 'json') {
    const joint = command.data && name !== 'json' ? '&' : '';
    command.data = (command.data ?? '') + joint + (name === 'data-urlencode' ? urlEncode(value) : value);
  } else if (name === 'form' || name === 'form-string') command.form.push(formField(value, name === 'form'));
  else if (name === 'upload-file') command.uploads.push(written);
  else if (name === 'cookie') implied.set('Cookie', [implied.get('Cookie'), value].filter(Boolean).join('; '));
  else if (name === 'user-agent') implied.set('User-Agent', value);
  else if (name === 'referer') implied.set('Referer', value.replace(/;auto$/, ''));
  else if (name === 'range') implied.set('Range', `bytes=${value}`);
  else if (name !== 'request' && name !== 'oauth2-bearer') unused.push(value);
}

/** The value names a file, standard input or one of curl's variables. None of them is ever read. */
function isFromElsewhere(name: string, value: string): boolean {
  if (name === 'cookie') return value !== '' && !value.includes('=');
  if (name === 'form') return /^[^=]*=[@<]/.test(value);
  if (/^(?:data-urlencode|url-query)$/.test(name)) return value.includes('@') && !/^\+|=/.test(value);
  if (/^(?:data|json)/.test(name) && /^\$\((?:cat |<)[^)]+\)$/.test(value)) return true;
  if (/^(?:data(?:-binary|-ascii)?|json|header)$/.test(name)) return value.startsWith('@');
  return /^(?:config|netrc(?:-file)?|etag-compare|expand-.+)$/.test(name);
}

function missingFrom({ elsewhere, flags, headers }: Command, isUpload: boolean): Missing[] {
  // An Authorization header from -H takes the place of any that curl would make.
  const isAuthorized = headerValue(headers, 'authorization') !== undefined;
  const needed = [...elsewhere].filter((name) => !(isAuthorized && name.startsWith('netrc')));
  const fromFiles = [...needed, ...(isUpload ? ['upload-file'] : [])].map((name): Missing => {
    const part = PARTS.find(([options]) => options.test(name))?.[1] ?? 'headers';
    const source = name.startsWith('expand-')
      ? 'a variable, which is never filled in'
      : 'a file, which is never opened';
    return {
      part: part === 'body' && flags.has('get') ? 'url' : part,
      cause: `A cURL command reads --${name} from ${source}. Put its content in the command.`,
    };
  });
  const computed = COMPUTED_AUTHORIZATION.filter((name) => flags.has(name) && !isAuthorized).map(
    (name): Missing => ({
      part: 'headers',
      cause: `A cURL command has --${name}, so only curl knows its Authorization header. Give the output of curl -v.`,
    }),
  );
  return [...fromFiles, ...computed];
}

/** Empty where there is a body and its content is elsewhere. */
function bodyFor({ flags, form, data }: Command): string | null {
  if (form.length > 0) return encodeMultipart(form, BOUNDARY);
  return flags.has('get') ? null : data;
}

function headersFor({ headers: given, implied, removed, flags, form, data }: Command): Header[] {
  const [bearer, user] = [flags.get('oauth2-bearer'), flags.get('user')];
  if (bearer) implied.set('Authorization', `Bearer ${bearer}`);
  else if (user && !COMPUTED_AUTHORIZATION.some((name) => flags.has(name))) {
    const pair = new TextEncoder().encode(user.includes(':') ? user : `${user}:`);
    implied.set('Authorization', `Basic ${btoa(toByteString(pair))}`);
  }
  if (flags.has('json')) implied.set('Accept', 'application/json').set('Content-Type', 'application/json');
  else if (form.length > 0) implied.set('Content-Type', 'multipart/form-data');
  else if (data !== null && !flags.has('get')) implied.set('Content-Type', 'application/x-www-form-urlencoded');

  const headers = [...given];
  for (const [name, value] of implied) if (!removed.has(name.toLowerCase())) addMissingHeader(headers, name, value);
  // curl adds its boundary also to a type that -H gave.
  const isFormType = (name: string): boolean => form.length > 0 && name.toLowerCase() === 'content-type';
  return headers.map(([name, value]) => [name, isFormType(name) ? `${value}; boundary=${BOUNDARY}` : value]);
}

function addHeader({ headers, removed, unused }: Command, line: string): void {
  const [, name, mark, rest = ''] = /^(:?[^:;\s]+)([:;])(.*)$/s.exec(line) ?? [];
  const value = rest.trim();
  if (!name) unused.push(line);
  else if (mark === ':' && value === '') removed.add(name.toLowerCase());
  else headers.push([name, value]);
}

/** `-F` reads quotes, and `;type=` and `;filename=` after the value. `--form-string` takes all of it as it stands. */
function formField(text: string, hasSyntax: boolean): FormField {
  const [, name = '', content = ''] = /^([^=]*)=?(.*)$/s.exec(text) ?? [];
  if (!hasSyntax) return { name, value: content };
  const [, source, word = '', rest = ''] = /^([@<]?)("(?:[^"\\]|\\.){0,65536}"|[^;]*)(.*)$/s.exec(content) ?? [];
  const unquoted = (value: string): string => /^"(.*)"$/s.exec(value)?.[1]?.replace(/\\(["\\])/g, '$1') ?? value.trim();
  const [, fileName = source === '@' ? unquoted(word).split(/[/\\]/).at(-1) : ''] =
    /; ?filename=([^;]*)/.exec(rest) ?? [];
  return {
    name,
    value: source ? '' : unquoted(word),
    fileName: unquoted(fileName ?? ''),
    contentType: /; ?type=(.*?)(?=; ?(?:filename|headers|encoder)=|$)/s.exec(rest)?.[1] ?? '',
  };
}

/** Each URL gets its own copy of the headers, so their number is bounded. */
export const MAX_URLS = 100;
const MAX_GLOBS = 8;

/** A set such as `{a,b}` or a range such as `[1-9]`. `${NAME}`, `{{name}}` and JSON were not meant as one. */
const GLOB = /(?<![\\${])\{([^{}[\]"\\]{1,1024})\}|(?<!\\)\[(\d{1,9})-(\d{1,9})(?::([1-9]\d{0,8}))?\]/;

function isUrl(word: string): boolean {
  return /^(?:(?:https?|wss?):\/\/.|localhost\b|[\w.-]{1,253}(?::\d+|\.[a-z]{2,12}|\.\d{1,3})(?:[/?]|$))/i.test(word);
}

/** The URLs that one word stands for, up to one past the limit. */
function expandGlobs(word: string, isOff: boolean): string[] {
  if (isOff) return [word];
  let urls = [''];
  let rest = word;
  for (let count = 0, glob = GLOB.exec(rest); glob && count < MAX_GLOBS; count++, glob = GLOB.exec(rest)) {
    const [before, choices] = [rest.slice(0, glob.index), choicesOf(glob)];
    urls = urls.flatMap((url) => choices.map((choice) => url + before + choice)).slice(0, MAX_URLS + 1);
    rest = rest.slice(glob.index + glob[0].length);
  }
  return urls.map((url) => (url + rest).replace(/\\([[\]{}])/g, '$1'));
}

function choicesOf([written, set, first = '', last = '', step = '1']: RegExpExecArray): string[] {
  if (set !== undefined) return set.split(',').slice(0, MAX_URLS + 1);
  const length = Math.min(Math.floor((Number(last) - Number(first)) / Number(step)) + 1, MAX_URLS + 1);
  if (length < 1) return [written];
  return Array.from({ length }, (_, index) => String(Number(first) + index * Number(step)).padStart(first.length, '0'));
}

/** As `--data-urlencode` and `--url-query` write `name=content`, `=content` or `content`. */
function urlEncode(text: string): string {
  const cut = text.indexOf('=');
  const encoded = encodeURIComponent(text.slice(cut + 1).toWellFormed())
    .replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%20', '+');
  return cut > 0 ? text.slice(0, cut + 1) + encoded : encoded;
}

interface UrlOptions {
  query: string;
  /** The path of the file that `-T` sends. */
  upload: string | undefined;
  scheme: string | undefined;
  /** What `--request-target` puts in place of the path and query. */
  target: string | undefined;
}

function fullUrl(word: string, { query, upload, scheme = 'http', target }: UrlOptions): string {
  const absolute = /^\w+:\/\//.test(word) ? word : `${scheme}://${word}`;
  const [, origin = '', path = '', search = '', hash = ''] =
    /^(\w+:\/\/[^/?#]*)([^?#]*)([^#]*)(.*)$/s.exec(absolute) ?? [];
  if (target?.startsWith('/')) return origin + target;
  // An upload to a folder goes under the file's own name. `-` and `.` are standard input.
  const fileName = upload && !/^[.-]$/.test(upload) && !/[^/]$/.test(path) ? upload.split(/[/\\]/).at(-1) : '';
  const fullPath = fileName ? (path || '/') + encodeURIComponent(fileName.toWellFormed()) : path;
  const joint = search === '' ? '?' : /^\?$|&$/.test(search) ? '' : '&';
  return origin + fullPath + search + (query && joint + query) + hash;
}
