import { toByteString } from '../bytes.ts';
import type { Header, HttpRequest } from '../exchange.ts';
import { addMissingHeader } from '../headers.ts';
import { wordAsBody, wordAsText } from './bash.ts';
import type { CurlOption } from './curl-options.ts';
import { encodeMultipart, type FormField } from './form.ts';

const BOUNDARY = '------------------------countersign';
/** Each URL gets its own copy of the headers, so their number is bounded. */
const MAX_URLS = 100;

interface Draft {
  urls: string[];
  headers: Header[];
  /** Headers that options imply. `-H` overrides them, and `-H 'Name:'` removes them. */
  implied: Map<string, string>;
  removed: Set<string>;
  data: string[];
  query: string[];
  form: FormField[];
  flags: Map<string, string>;
  unused: string[];
  problems: string[];
}

/** The requests that curl would send for these options, less the headers that it adds to every request. */
export function curlRequests(
  options: readonly CurlOption[],
): Pick<Draft, 'unused' | 'problems'> & { requests: HttpRequest[] } {
  const draft: Draft = {
    urls: [],
    headers: [],
    implied: new Map(),
    removed: new Set(),
    data: [],
    query: [],
    form: [],
    flags: new Map(),
    unused: [],
    problems: [],
  };
  for (const [name, value] of options) apply(draft, name, value);
  const { headers, implied, data, form, flags } = draft;

  let body: string | null = null;
  if (flags.has('get')) draft.query = [...data, ...draft.query];
  else if (form.length > 0) {
    body = encodeMultipart(form, BOUNDARY);
    implied.set('Content-Type', `multipart/form-data; boundary=${BOUNDARY}`);
  } else if (data.length > 0) {
    body = data.join(flags.has('json') ? '' : '&');
    implied.set('Content-Type', flags.has('json') ? 'application/json' : 'application/x-www-form-urlencoded');
  }
  for (const [name, value] of implied)
    if (!draft.removed.has(name.toLowerCase())) addMissingHeader(headers, name, value);

  const usual = flags.has('head') ? 'HEAD' : flags.has('upload-file') ? 'PUT' : body === null ? 'GET' : 'POST';
  const shared = { method: flags.get('request') || usual, body: body === null ? null : wordAsBody(body) };
  const requests = draft.urls.map((url) => ({ ...shared, url: fullUrl(url, draft), headers: [...headers] }));
  return { requests, unused: draft.unused, problems: draft.problems };
}

function apply(draft: Draft, name: string, value: string): void {
  const { implied } = draft;
  draft.flags.set(name, value);
  if (namesFile(name, value)) {
    draft.problems.push(
      `A cURL command reads --${name} from a file, which was left out. Put its content in the command.`,
    );
    draft.unused.push(value);
  } else if (name === 'url' && isUrl(value) && draft.urls.length < MAX_URLS) draft.urls.push(wordAsText(value));
  else if (name === 'header') addHeader(draft, wordAsText(value));
  else if (name === 'data-urlencode') draft.data.push(urlEncode(value));
  else if (name === 'url-query') draft.query.push(value.startsWith('+') ? value.slice(1) : urlEncode(value));
  else if (name.startsWith('data') || name === 'json') draft.data.push(value);
  else if (name === 'form' || name === 'form-string') draft.form.push(formField(value, name === 'form'));
  else if (name === 'cookie')
    implied.set('Cookie', implied.has('Cookie') ? `${implied.get('Cookie')}; ${value}` : value);
  else if (name === 'oauth2-bearer') implied.set('Authorization', `Bearer ${value}`);
  else if (name === 'user-agent') implied.set('User-Agent', value);
  else if (name === 'referer') implied.set('Referer', value.replace(/;auto$/, ''));
  else if (name === 'range') implied.set('Range', `bytes=${value}`);
  else if (name === 'user') {
    const pair = new TextEncoder().encode(value.includes(':') ? value : `${value}:`);
    implied.set('Authorization', `Basic ${btoa(toByteString(pair))}`);
    // The password may be a token, which base64 would hide.
    draft.unused.push(value);
  } else if (name !== 'request') draft.unused.push(value);
  if (name === 'json') implied.set('Accept', 'application/json');
}

function namesFile(name: string, value: string): boolean {
  if (name === 'cookie') return value !== '' && !value.includes('=');
  if (name === 'form') return /^[^=]*=[@<]/.test(value);
  if (name === 'data-urlencode') return /^[^=]*@/.test(value);
  return name === 'upload-file' || (value.startsWith('@') && /^(?:data(?:-binary|-ascii)?|json|header)$/.test(name));
}

function isUrl(word: string): boolean {
  return /^(?:(?:https?|wss?):\/\/.|localhost\b|[\w.-]{1,253}(?::\d+|\.[a-z]{2,12}|\.\d{1,3})(?:[/?]|$))/i.test(word);
}

function addHeader({ headers, removed, unused }: Draft, line: string): void {
  const [, name, mark, rest = ''] = /^(:?[^:;\s]+)([:;])(.*)$/s.exec(line) ?? [];
  const value = rest.trim();
  if (!name) unused.push(line);
  else if (mark === ':' && value === '') removed.add(name.toLowerCase());
  else headers.push([name, value]);
}

function formField(text: string, mayBeQuoted: boolean): FormField {
  const [, name = '', value = ''] = /^([^=]*)=?(.*)$/s.exec(text) ?? [];
  const quoted = mayBeQuoted && /^"(.*)"$/s.exec(value)?.[1];
  return { name, value: typeof quoted === 'string' ? quoted.replace(/\\(["\\])/g, '$1') : value };
}

function urlEncode(text: string): string {
  const cut = text.indexOf('=');
  const encoded = encodeURIComponent(text.slice(cut + 1).toWellFormed())
    .replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%20', '+');
  return cut > 0 ? text.slice(0, cut + 1) + encoded : encoded;
}

function fullUrl(word: string, { flags, query }: Draft): string {
  const literal = flags.has('globoff') ? word : word.replace(/\\([[\]{}])/g, '$1');
  const url = /^\w+:\/\//.test(literal) ? literal : `http://${literal}`;
  if (query.length === 0) return url;
  return url.replace(/^[^#]*/, (base) => `${base}${base.includes('?') ? '&' : '?'}${query.join('&')}`);
}
