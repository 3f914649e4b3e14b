import { type Exact, type ExactClaims, mapValues } from './claims.ts';
import { decode, formatNamed, shapes } from './formats.ts';

const REDACTED = 'REDACTED';
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'k'];
/** How many tokens inside claims are kept readable. Compressed claims can hold thousands, and the rest are cut out. */
const MAX_NESTED = 32;

interface Budget {
  left: number;
}

const SHAPES = shapes.map((shape) => new RegExp(shape, 'g'));

/** One format's shape can match a part of another's token, so of those that start together the longest comes first. */
const candidatesIn = (text: string): RegExpExecArray[] =>
  SHAPES.flatMap((shape) => [...text.matchAll(shape)]).sort((a, b) => a.index - b.index || b[0].length - a[0].length);

/** Undoes URL escapes, nested ones too, and JSON's escapes of a token's characters. */
const unescaped = (text: string): string =>
  text
    .replace(/(?:%(?:25){0,3}|\\u00)([2-7][0-9a-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replaceAll('\\/', '/');

function cleanText(written: string, budget: Budget): string {
  const text = unescaped(written);
  let [result, done] = ['', 0];
  for (const { 0: candidate, index } of candidatesIn(text)) {
    if (index < done) continue;
    if (budget.left-- <= 0) return result + text.slice(done, index) + REDACTED;
    const token = decode(candidate);
    if (!token) continue;
    // The rest of a broken token, with its signature, may stand anywhere after it.
    if (token.damage) return result + text.slice(done, index) + REDACTED;
    result += text.slice(done, index) + (defuseWithin(candidate, budget) ?? REDACTED);
    done = index + candidate.length;
  }
  return done === 0 ? written : result + text.slice(done);
}

/** A claim can hold another token, or a private key. */
function cleanValue(value: Exact, budget: Budget): Exact {
  if (typeof value === 'string') return cleanText(value, budget);
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map((item) => cleanValue(item, budget)) : clean(value, budget);
}

function clean(claims: ExactClaims, budget: Budget): ExactClaims {
  return mapValues(claims, (value, name) =>
    'kty' in claims && PRIVATE_MEMBERS.includes(name) ? REDACTED : cleanValue(value, budget),
  );
}

function defuseWithin(raw: string, budget: Budget, edit = (claims: ExactClaims) => claims): string | null {
  const token = decode(raw);
  if (!token || token.damage?.kind === 'too-large') return null;
  const text = formatNamed(token.format).defuse(token, (claims) => clean(edit(claims), budget));
  return text !== null && decode(text)?.redacted ? text : null;
}

/**
 * The token with its claims readable and every signature blank, also those of the tokens inside it; it then
 * decodes as `redacted`. Null where that cannot be had, as for an unsigned or encrypted token: remove it whole.
 * `edit` changes the claims first, in the formats that can write them anew.
 */
export function defuse(raw: string, edit?: (claims: ExactClaims) => ExactClaims): string | null {
  return defuseWithin(raw, { left: MAX_NESTED }, edit);
}
