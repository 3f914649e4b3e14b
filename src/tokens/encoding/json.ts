import { parse, stringify } from 'lossless-json';
import { type Exact, type ExactClaims, isClaims } from '../claims.ts';
import { corrupt, type Reading } from '../decoded.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';

const MAY_LOSE_PRECISION = /\d(?:\d{15}|[eE]\+?\d{3})/;
const MANY_BRACKETS = new RegExp(`^(?:[^[{]*[[{]){${MAX_DEPTH + 1}}`);
const NOT_AN_OBJECT = corrupt('its data is not a well-formed JSON object');

function parseNumber(text: string): Exact {
  const value = Number(text);
  // No real number is this large, and converting its digits costs more than linear time.
  if (!Number.isFinite(value)) return text;
  const digits = Number.isSafeInteger(value) ? undefined : /^(-?\d+)(?:\.0+)?$/.exec(text)?.[1];
  return digits === undefined ? value : BigInt(digits);
}

/** Throws a SyntaxError. Of two equal keys the last wins, as in the formats' own libraries. */
export function parseExact(text: string): Exact {
  if (!MAY_LOSE_PRECISION.test(text)) return JSON.parse(text);
  return parse(text, null, { parseNumber, onDuplicateKey: ({ newValue }) => newValue }) as Exact;
}

export function countMembers(value: Exact): number {
  if (typeof value !== 'object' || value === null) return 0;
  const inner = Object.values(value);
  let count = Array.isArray(value) ? 0 : inner.length;
  for (const item of inner) if (typeof item === 'object') count += countMembers(item);
  return count;
}

/** A name that one object in the text has twice, with different values. */
export function repeatedName(text: string): string | null {
  let repeated: string | null = null;
  try {
    parse(text, null, {
      onDuplicateKey({ key }) {
        repeated ??= key;
        return undefined;
      },
    });
  } catch {
    // Broken JSON is reported as damage.
  }
  return repeated;
}

export const stringifyExact = (value: Exact, indent?: number): string => stringify(value, null, indent) ?? 'null';

/** Visits each bracket and comma outside strings, until `visit` gives false. */
function scan(text: string, visit: (character: string, at: number) => boolean): boolean {
  for (let at = 0, inString = false; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') inString = !inString;
    else if (inString) at += character === '\\' ? 1 : 0;
    else if ('{}[],'.includes(character) && !visit(character, at)) return false;
  }
  return true;
}

export function isTooDeep(text: string): boolean {
  if (!MANY_BRACKETS.test(text)) return false;
  let depth = 0;
  return !scan(text, (character) => {
    if (character !== ',') depth += character === '{' || character === '[' ? 1 : -1;
    return depth <= MAX_DEPTH;
  });
}

function parseObject(text: string, read: (text: string) => Exact = parseExact): ExactClaims | null {
  try {
    const value = read(text);
    return isClaims(value) ? value : null;
  } catch {
    return null;
  }
}

/** The longest start of broken JSON that is sound once its brackets are closed. */
function salvage(text: string): ExactClaims {
  const cuts: { end: number; closers: string }[] = [];
  let closers = '';
  scan(text, (character, at) => {
    if (character === '{') closers = `}${closers}`;
    else if (character === '[') closers = `]${closers}`;
    else if (character !== ',') closers = closers.slice(1);
    if (character !== '{' && character !== '[') cuts.push({ end: character === ',' ? at : at + 1, closers });
    return closers !== '';
  });
  // A number at the very end may have lost digits, but a string is whole once it is closed.
  if (text.endsWith('"')) cuts.push({ end: text.length, closers });

  let best = '{}';
  for (let low = 0, high = cuts.length; low < high; ) {
    const middle = (low + high) >> 1;
    const cut = cuts[middle];
    const closed = cut ? text.slice(0, cut.end) + cut.closers : '';
    if (parseObject(closed, JSON.parse)) [best, low] = [closed, middle + 1];
    else high = middle;
  }
  return parseObject(best) ?? {};
}

export function readJsonObject(text: string): Reading<ExactClaims> {
  if (isTooDeep(text)) return { value: {}, damage: TOO_DEEP };
  if (!text.trimStart().startsWith('{')) return { value: {}, damage: NOT_AN_OBJECT };
  const value = parseObject(text);
  return value ? { value, damage: null } : { value: salvage(text), damage: NOT_AN_OBJECT };
}
