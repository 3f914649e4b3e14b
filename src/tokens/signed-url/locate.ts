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
/** JSON's and HTML's escapes, which are no part of a URL. */
const ESCAPE = /\\{1,8}(?:u00([2-7][\da-f])|(\/))|&(?:amp;){1,4}|&#(?:0?38|x26);/gi;
/** An apostrophe can stand inside a URL, so it ends one only where it opens or closes a string. */
const BETWEEN_WORDS = /[\s"<>`]+|\\+[nrt]?|(?<=^|[\s=(,:[])'|'(?=$|[\s,;)\]}>/])/;

const unescaped = (text: string): string =>
  text.replace(
    ESCAPE,
    (_, hex?: string, slash?: string) => slash ?? (hex ? String.fromCharCode(Number.parseInt(hex, 16)) : '&'),
  );

/** The URL in a word, without a label before it or the punctuation of a sentence or a list after it. */
function urlIn(word: string): string {
  const start = Math.max(0, word.search(/(?:http|ws)s?:\/\//i));
  const last = Math.max(start, word.lastIndexOf('='), word.lastIndexOf('&'));
  let end = last + word.slice(last).search(/[,|)\]}#]|$/);
  while (end > last && '.;:!?'.includes(word.charAt(end - 1))) end--;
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
  const nested = values.filter((value) => /%(?:25){0,3}3F/i.test(value) && MARK.test(value));
  return nested.flatMap((value) => inWords(percentDecoded(value), {}, depth + 1));
}

function inWords(text: string, around: Surroundings, depth: number): Located[] {
  const words = text.split(BETWEEN_WORDS).filter((word) => MARK.test(word) && !word.startsWith('CloudFront-'));
  return words.flatMap((word) => [...locatedAt(urlIn(word), around), ...inParameters(word, depth)]);
}

export function locateSignedUrls(text: string, { sentTo: given, base }: Surroundings): Located[] {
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
  if (isOwn && address) return [...locatedAt(address, around), ...inParameters(text, 0)];
  const plain = unescaped(text);
  return [...inCookies(plain, around), ...inWords(plain, around, 0)];
}
