import { bodyAsText } from '../bytes.ts';
import type { Body, Header, HttpRequest } from '../exchange.ts';
import { rewriteBase64 } from './base64.ts';
import { COOKIE_SEPARATOR, isCookieHeader } from './exchange.ts';
import type { Found, Span } from './found.ts';
import { findInText } from './text.ts';
import { undoEscapes } from './unescape.ts';

/** The new text for each token, by its `raw`. A token with none stays. */
export type Replacements = Pick<ReadonlyMap<string, string>, 'get'>;

interface Edit extends Span {
  text: string;
}

const REST_OF_RUN = /(?<!=)[\w+/-]+={0,2}/y;

/** Replaces tokens wherever they stand, each in the escaping or base64 that it has there. All else stays as it is. */
export function replaceTokens(text: string, replacements: Replacements): string {
  return applyEdits(text, editsFor(text, replacements));
}

function replaceTokensInBody(body: Body, replacements: Replacements): Body {
  const { text, toBody } = bodyAsText(body);
  const edits = editsFor(text, replacements);
  return edits.length === 0 ? body : toBody(applyEdits(text, edits));
}

/** Also for a token that is split over several Cookie or Set-Cookie headers. */
function replaceTokensInHeaders(headers: readonly Header[], replacements: Replacements): Header[] {
  const cookies = headers.filter(isCookieHeader).map(([, value]) => value);
  const edits = editsFor(cookies.join(COOKIE_SEPARATOR), replacements);
  let offset = 0;
  let next = 0;
  return headers.map((header): Header => {
    const [name, value] = header;
    if (!isCookieHeader(header)) return [name, replaceTokens(value, replacements)];
    const [start, first] = [offset, next];
    offset += value.length + COOKIE_SEPARATOR.length;
    while ((edits[next]?.start ?? offset) < offset) next++;
    return [name, applyEdits(value, edits.slice(first, next), start)];
  });
}

/** Content-Length is left as captured, for whoever sends the request to set. */
export function replaceTokensInRequest(request: HttpRequest, replacements: Replacements): HttpRequest {
  return {
    ...request,
    url: replaceTokens(request.url, replacements),
    headers: replaceTokensInHeaders(request.headers, replacements),
    body: request.body === null ? null : replaceTokensInBody(request.body, replacements),
  };
}

function editsFor(text: string, replacements: Replacements): Edit[] {
  const changed = findInText(text).flatMap((token) => {
    const replacement = replacements.get(token.raw) ?? token.raw;
    return replacement === token.raw ? [] : [{ ...token, replacement }];
  });
  const edits = [
    ...changed.flatMap(({ parts, carrier, replacement }) => (carrier ? [] : rewrite(text, parts, () => replacement))),
    ...carriersOf(text, changed).flatMap((parts) =>
      rewrite(text, parts, (written, before) =>
        rewriteBase64(written, before, (plain) => replaceTokens(plain, replacements)),
      ),
    ),
  ];
  return edits.sort((a, b) => a.start - b.start);
}

/** Each run of base64 once, and to its end: a very long one is searched in pieces. */
function carriersOf(text: string, tokens: readonly Found[]): Span[][] {
  const carriers = new Map<number, Span[]>();
  let last: Span | undefined;
  for (const { carrier = [] } of tokens) {
    const [first] = carrier;
    if (!first || carriers.has(first.start)) continue;
    if (last && first.start >= last.start && first.start < last.end) last.end = Math.max(last.end, first.end);
    else carriers.set(first.start, carrier);
    last = carriers.get(first.start)?.at(-1) ?? last;
    REST_OF_RUN.lastIndex = last?.end ?? 0;
    if (last && REST_OF_RUN.test(text)) last.end = REST_OF_RUN.lastIndex;
  }
  return [...carriers.values()];
}

function rewrite(text: string, parts: readonly Span[], change: (written: string, before: string) => string): Edit[] {
  const start = parts[0]?.start ?? 0;
  const before = text.slice(Math.max(0, start - 256), start);
  const written = parts.map((part) => text.slice(part.start, part.end)).join('');
  let rest = spellLike(change(written, before), written, before);
  // Each cookie keeps its length, and the last takes what is left.
  return parts.map((part, index) => {
    const share = index === parts.length - 1 ? rest : rest.slice(0, part.end - part.start);
    rest = rest.slice(share.length);
    return { ...part, text: share };
  });
}

function applyEdits(text: string, edits: readonly Edit[], offset = 0): string {
  let result = '';
  let done = 0;
  for (const edit of edits) {
    result += text.slice(done, edit.start - offset) + edit.text;
    done = edit.end - offset;
  }
  return result + text.slice(done);
}

const PUNCTUATION = /[^A-Za-z\d]/gu;
/** A parameter's name and its equals sign, which is escaped once less than its value. */
const PARAMETER =
  /(?:^|[?&#]|%(?:25)*(?:3F|26|23)|\\u0026|&amp;)[\w.[\]-]+(?:=|%((?:25)*)3D)(?:[a-z]+(?:\+|%(?:25)*20))?$/i;

/** Writes `replacement` with the escapes of `written`, the token that it replaces. `before` is the text before that. */
export function spellLike(replacement: string, written: string, before: string): string {
  const old = undoEscapes(written);
  const spellings = new Map<string, string>();
  for (const { 0: char, index } of old.text.matchAll(PUNCTUATION)) {
    const spelling = written.slice(old.startOf(index), old.endOf(index + 1));
    if (!spellings.has(char) && !spelling.includes('\n')) spellings.set(char, spelling);
  }

  // JSON and HTML allow a token's characters bare. URLs do not, so there a character that the old token lacks needs a rule.
  const sample = [...'+/='].map((char) => spellings.get(char) ?? '').find((spelling) => spelling.startsWith('%'));
  const depth = sample ? (sample.length - 1) / 2 : parameterDepth(before);
  return replacement.replace(PUNCTUATION, (char) => {
    let spelling = spellings.get(char);
    if (spelling !== undefined) return spelling;
    spelling = char.toWellFormed();
    for (let layer = 0; layer < depth; layer++) spelling = encodeURIComponent(spelling);
    return spelling;
  });
}

function parameterDepth(before: string): number {
  const match = PARAMETER.exec(before);
  if (!match) return 0;
  return match[1] === undefined ? 1 : 2 + match[1].length / 2;
}
