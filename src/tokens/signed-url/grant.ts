// What the vendors' signed URLs have in common: parameters to read, and a grant that they spell.
import type { JWK } from 'jose';
import { type Damage, wrongCharacter } from '../decoded.ts';
import type { CarryingRequest } from '../format.ts';
import type { Finding } from '../report.ts';

/** A parameter or a cookie. */
export interface Field {
  name: string;
  /** With its percent escapes undone. */
  value: string;
  /** `name=value`, as written. */
  text: string;
  /** Where the value stands in the token's text. */
  start: number;
  end: number;
}

/** A token's text: a URL, or the part of one that signs it, or a URL, a space and the cookie that was sent to it. */
export interface Source {
  raw: string;
  /** The absolute URL, as written. Null where the text holds none. */
  address: string | null;
  /** Where the text that holds the token starts: past the space, if there is one. */
  offset: number;
  fields: Field[];
}

/** One set of names for every vendor. Times are in seconds since 1970. */
export type GrantClaims = Record<string, string | number | string[] | undefined> & {
  start?: number | undefined;
  expires?: number | undefined;
  scope?: string | string[] | undefined;
};

/** How a signature is checked with the user's keys. */
export interface Seal {
  fits(key: JWK): boolean;
  /** What to ask the user for. */
  wanted: string;
  /** Whether a key, read from this file, may be meant for it. One that was given for a JWT refutes nothing. */
  isMeant(key: JWK, file: string): boolean;
  /** What to say when no such key made the signature. */
  mismatch: string;
  /** Null where the signature covers an address that is not at hand. */
  isBy: ((key: JWK) => boolean | Promise<boolean>) | null;
}

export interface Grant {
  type: 'aws-sigv4' | 'google-v4' | 'cloudfront' | 'akamai' | 'azure-sas';
  claims: GrantClaims;
  scheme: string;
  /** The parameters or cookies that make up the token. */
  fields: Field[];
  /** The token without the rest of its URL. */
  text: string;
  signature: Pick<Field, 'value' | 'start' | 'end'> | undefined;
  damage: Damage | null;
  /** The vendor's rules that the claims break. */
  findings: Finding[];
  /** Why a good signature would not prove the claims. */
  doubts?: Finding[];
  /** Absent where only the vendor's service checks signatures. */
  seal?: Seal;
  /** Set where the scope is a pattern, and one token serves many addresses. Null: too hard to tell. */
  covers?: (url: URL) => boolean | null;
  checkRequest?(request: CarryingRequest): Finding[];
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export const isAbsolute = (text: string): boolean => /^(?:http|ws)s?:\/\//i.test(text) && URL.canParse(text);

/** Null for text with quotes or white space, which no URL has. */
export function readSource(raw: string): Source | null {
  const sentTo = /^((?:http|ws)s?:[^\s"]+) /i.exec(raw)?.[1];
  const offset = sentTo ? sentTo.length + 1 : 0;
  const [own = ''] = raw.slice(offset).split('#', 1);
  const isCookies = own.startsWith('CloudFront-');
  if (/["\s]/.test(isCookies ? own.replaceAll('; ', '') : own)) return null;

  let start = isCookies ? 0 : own.indexOf('?') + 1;
  const separator = isCookies ? '; ' : '&';
  const fields: Field[] = [];
  for (const text of own.slice(start).split(separator)) {
    const [name = ''] = text.split('=', 1);
    const [from, end] = [offset + start + name.length + 1, offset + start + text.length];
    fields.push({ name: percentDecoded(name), value: percentDecoded(raw.slice(from, end)), text, start: from, end });
    start += text.length + separator.length;
  }
  const address = sentTo ?? own;
  return { raw, address: isAbsolute(address) ? address : null, offset, fields };
}

/** The address as it was before the token's own parameters were added to it. */
export function addressWithout({ address, offset, fields }: Source, own: readonly Field[]): string | null {
  if (address === null || offset > 0 || !address.includes('?')) return address;
  const taken = new Set(own);
  const others = fields.filter((field) => !taken.has(field)).map(({ text }) => text);
  return address.slice(0, address.indexOf('?')) + (others.length > 0 ? `?${others.join('&')}` : '');
}

/** A browser ends the host at a backslash too. */
export const pathOf = (address: string): string => address.replace(/^[^/]*\/\/[^/?\\]*/, '');

export function lacks(raw: string, name: string): Damage {
  const message = `The token has no ${name}, and may be cut short after ${raw.length} characters. Copy or send all of it.`;
  return { kind: 'cut-short', position: raw.length, message };
}

export function endsEarly(name: string, end: number): Damage {
  const message = `The token's ${name} is cut short at position ${end}. Copy it again in full.`;
  return { kind: 'cut-short', position: end, message };
}

/** `sound` matches as much of the value's start as is in order, and `isWhole` tells whether all of it is there. */
export function valueDamage(
  raw: string,
  { name, value, start, end }: Pick<Field, 'name' | 'value' | 'start' | 'end'>,
  sound: RegExp,
  wanted: string,
  isWhole = value !== '',
): Damage | null {
  const length = sound.exec(value)?.[0].length ?? 0;
  if (length === value.length) return isWhole ? null : endsEarly(name, end);
  let position = start;
  // An escape is three characters of the text for one of the value.
  const isEscaped = end - start !== value.length;
  for (let read = 0; read < length; read++) position += isEscaped && raw[position] === '%' ? 3 : 1;
  return wrongCharacter(raw, position, `${name} must be ${wanted}`);
}

export const secondsDamage = (raw: string, field: Parameters<typeof valueDamage>[1] | undefined): Damage | null =>
  field ? valueDamage(raw, field, /^\d{0,15}/, 'a number of seconds') : null;

export const secondsIn = (text: string | undefined): number | undefined =>
  /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined;

/** Patterns can be built to make matching quadratic, so a scope gets this many steps for each character, up to a cap. */
const STEPS_PER_CHARACTER = 64;
const MAX_STEPS = 1 << 18;

/**
 * Whether any pattern matches any text. `*` stands for any text, `?` for one character, and `\?` for a question mark.
 * Null past the limit on work.
 */
export function matchesAny(patterns: string[], texts: string[]): boolean | null {
  const length = [...patterns, ...texts].reduce((sum, text) => sum + text.length, 0);
  let steps = Math.min(STEPS_PER_CHARACTER * length, MAX_STEPS);
  const matches = (marks: string[], text: string): boolean => {
    let [mark, at, star, resume] = [0, 0, -1, 0];
    while (at < text.length) {
      if (steps-- <= 0) return false;
      const wanted = marks[mark];
      if (wanted === '*') {
        if (mark === marks.length - 1) return true;
        star = mark++;
        resume = at;
      } else if (wanted === '?' || wanted?.at(-1) === text[at]) {
        mark++;
        at++;
      } else if (star < 0) return false;
      else {
        mark = star + 1;
        at = ++resume;
      }
    }
    return marks.slice(mark).every((rest) => rest === '*');
  };
  const isMatched = patterns.some((pattern) => texts.some((text) => matches(pattern.match(/\\\?|./gs) ?? [], text)));
  return isMatched || (steps < 0 ? null : false);
}
