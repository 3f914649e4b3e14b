/** Each URL gets its own copy of the headers, so their number is bounded. */
export const MAX_URLS = 100;
const MAX_GLOBS = 8;

/** A set such as `{a,b}` or a range such as `[1-9]`. `${NAME}`, `{{name}}` and JSON were not meant as one. */
const GLOB = /(?<![\\${])\{([^{}[\]"\\]{1,1024})\}|(?<!\\)\[(\d{1,9})-(\d{1,9})(?::([1-9]\d{0,8}))?\]/;

export function isUrl(word: string): boolean {
  return /^(?:(?:https?|wss?):\/\/.|localhost\b|[\w.-]{1,253}(?::\d+|\.[a-z]{2,12}|\.\d{1,3})(?:[/?]|$))/i.test(word);
}

/** The URLs that one word stands for, up to one past the limit. */
export function expandGlobs(word: string, isOff: boolean): string[] {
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
export function urlEncode(text: string): string {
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

export function fullUrl(word: string, { query, upload, scheme = 'http', target }: UrlOptions): string {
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
