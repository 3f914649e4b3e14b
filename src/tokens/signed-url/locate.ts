// Finds signed URLs in text. Their signatures cover their percent escapes, so those are left as they are written.
import type { Located, Surroundings } from '../format.ts';
import { MAX_TOKEN_LENGTH } from '../limits.ts';
import { MARK, readGrant } from './decode.ts';
import { isAbsolute, percentDecoded } from './grant.ts';

/** A URL can stand, escaped, in a parameter of another. */
const MAX_NESTING = 3;
/** Each token that is joined to an address holds a copy of it, so a longer address is not joined. */
const MAX_ADDRESS = 2048;
const COOKIE = /\bCloudFront-(Expires|Policy|Signature|Key-Pair-Id|Hash-Algorithm)=([^\s;,"'\\]+)/g;
/** The escapes of JSON, scripts, shells and HTML, which are no part of a URL. */
const ESCAPE =
  /\\{1,8}(?:(?:u00|x)([2-7][\da-f])|([/?&=*~]))|&(?:amp;){0,4}(?:#x([2-7][\da-f]);|#0?(3[89]|47|61);|(quot;))|&(?:amp;){1,4}/gi;
/** An apostrophe can stand inside a URL, so it ends one only where it opens or closes a string. */
const BETWEEN_WORDS = /[\s"<>`]+|\\+[nrt]?|(?<=^|[\s=(,:[])'|'(?=$|[\s,;)\]}>/])|\]\(|,(?=https?:\/\/)/;
/** How a vendor's own parameters start. */
const FIRST = '(?:s[a-z]{1,4}|Expires|Policy|X-(?:Amz|Goog)-[A-Za-z-]{1,24})=';
/** A query that is the value of a setting, as in Azure's connection strings. */
const SETTING = new RegExp(`(?<==)${FIRST}[^;]*`);
/** A signed URL that was put in a parameter with no escaping, as the address of a player's page often has it. */
const UNESCAPED = new RegExp(
  String.raw`(?<=[?&][\w.-]{1,32}=)https?://[^?&]{1,${MAX_ADDRESS}}\?(?:${FIRST}|\w{1,32}=(?:ip|st|exp)=)`,
);
const ESCAPED_SCHEME = /https?%(?:25){0,3}3A/i;

const unescaped = (text: string): string =>
  text.replace(ESCAPE, (_, hex?: string, mark?: string, entity?: string, decimal?: string, quote?: string) => {
    const code = decimal ? Number(decimal) : Number.parseInt(hex ?? entity ?? '', 16);
    return mark ?? (code ? String.fromCharCode(code) : quote ? '"' : '&');
  });

/** Where the URL that is signed starts, within one that may only carry it. */
function innerStart(url: string): number {
  const start = Math.max(0, url.search(UNESCAPED));
  return MARK.test(url.slice(0, start)) ? 0 : start;
}

/** The URL in a word, without a label before it or the punctuation of a sentence or a list after it. */
function urlIn(whole: string): string {
  const word = (!/\?|~hmac=/.test(whole) && SETTING.exec(whole)?.[0]) || whole;
  const hmac = word.lastIndexOf('~hmac=');
  const start = Math.max(innerStart(word), word.search(/(?:http|ws)s?:\/\//i));
  const last = Math.max(
    start,
    word.lastIndexOf('&'),
    word.indexOf('?'),
    hmac < 0 ? 0 : Math.max(hmac, word.lastIndexOf('/')),
  );
  let end = last + word.slice(last).search(/[,|)\]}#]|$/);
  while (end > last && '.;:!?*'.includes(word.charAt(end - 1))) end--;
  return word.slice(start, end);
}

/** A token that serves many addresses is taken alone where its request is at hand, so that it counts once. */
function locatedAt(text: string, { sentTo, base }: Surroundings): Located[] {
  const { source, grant } = readGrant(text.slice(0, MAX_TOKEN_LENGTH)) ?? {};
  if (!source || !grant) return [];
  const name = grant.text.startsWith('CloudFront-') ? 'CloudFront-Signature' : '';
  const found = (raw: string): Located[] => [{ raw, name }];
  if (text.length > MAX_TOKEN_LENGTH) return found(text);
  const isAlone = source.address === null && !text.includes('?');
  if (grant.covers) {
    const isShared = source.address === null || base !== undefined || text === sentTo;
    const isRepeated = new Set(grant.fields.map((field) => field.name)).size < grant.fields.length;
    return found(isShared && !isRepeated ? grant.text : text);
  }
  if (isAlone && grant.seal)
    return found(sentTo && sentTo.length <= MAX_ADDRESS ? `${sentTo} ${grant.text}` : grant.text);
  const isRelative = source.address === null && base !== undefined && URL.canParse(text, base);
  return found(isRelative ? new URL(text, base).href : text);
}

/** A set starts anew where a name comes again. A request's own cookies count even when some are missing. */
function inCookies(text: string, around: Surroundings): Located[] {
  const sets: Map<string, string>[] = [];
  for (const [cookie, name = ''] of text.matchAll(COOKIE)) {
    if (sets.at(-1)?.has(name) !== false) sets.push(new Map());
    sets.at(-1)?.set(name, cookie);
  }
  const wanted = sets.filter(({ size }) => size >= (around.sentTo ? 2 : 3));
  return wanted.flatMap((set) => locatedAt([...set.values()].sort().join('; '), around));
}

function inParameters(url: string, depth: number): Located[] {
  if (depth === MAX_NESTING) return [];
  const values = url.split(/[?&]/).map((parameter) => parameter.slice(parameter.indexOf('=') + 1));
  const nested = values.flatMap((value) => {
    const start = value.search(ESCAPED_SCHEME);
    const inner = value.slice(Math.max(0, start));
    return (start >= 0 || /%(?:25){0,3}3F/i.test(value)) && MARK.test(inner) ? [inner] : [];
  });
  return nested.flatMap((value) => inWords(percentDecoded(value), {}, depth + 1));
}

function inWords(text: string, around: Surroundings, depth: number): Located[] {
  const words = text.split(BETWEEN_WORDS).filter((word) => MARK.test(word) && !word.startsWith('CloudFront-'));
  return words.flatMap((word) => [...locatedAt(urlIn(word), around), ...inParameters(word, depth)]);
}

/** A text that is one URL, which a terminal or a mail wrapped: it is whole only once its lines are joined. */
function unwrapped(text: string): string {
  if (text.length > MAX_TOKEN_LENGTH || !/^\s*https?:\/\//.test(text) || !text.includes('\n')) return text;
  const lines = text.split('\n').map((line) => line.replace(/^[ \t>]+/, '').trimEnd());
  const [first = '', ...rest] = lines.filter(Boolean);
  const isWhole = (url: string): boolean => readGrant(url)?.grant.damage === null;
  const joined = lines.join('');
  return rest.some((line) => /^https?:/.test(line)) || isWhole(first) || !isWhole(joined) ? text : joined;
}

export function locateSignedUrls(written: string, { sentTo: given, base }: Surroundings): Located[] {
  const text = written === given ? written : unwrapped(written);
  if (!MARK.test(text)) return [];
  const isOwn = text === given;
  const address = given
    ?.slice(0, isOwn ? undefined : MAX_ADDRESS + 1)
    .split('#', 1)[0]
    ?.replace(/[\s"]/g, encodeURIComponent);
  const folder = base?.slice(0, MAX_ADDRESS + 1).split('?', 1)[0];
  const around = {
    sentTo: address && isAbsolute(address) ? address : undefined,
    base: folder && folder.length <= MAX_ADDRESS ? folder : undefined,
  };
  // A request's own URL is taken whole: no text around it has to be told from it.
  if (isOwn && address) {
    const start = innerStart(address);
    return [...locatedAt(address.slice(start), start > 0 ? {} : around), ...inParameters(text, 0)];
  }
  const plain = unescaped(text);
  return [...inCookies(plain, around), ...inWords(plain, around, 0)];
}
