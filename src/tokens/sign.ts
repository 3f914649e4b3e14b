// A token before it is signed: its options, its claims as text, its times, and signing it.
import { type ExactClaims, isClaims } from './claims.ts';
import type { Decoded } from './decoded.ts';
import { isTooDeep, parseExact, stringifyExact } from './encoding/json.ts';
import { withoutWrapping } from './encoding/pasted-json.ts';
import { TokenError } from './errors.ts';
import { meaningOf, type Options, type Signer, type SignOption } from './format.ts';
import { formatNamed, writerOf } from './formats.ts';
import type { KeyKind } from './keys.ts';
import { MAX_INFLATED_BYTES, withinLimit } from './limits.ts';
import type { FormatName } from './report.ts';
import { millisecondsPer, timeOf } from './time.ts';
import { toIso } from './verdict.ts';

export type { TypedData, Wallet } from './ethereum/account.ts';
export type { Options, Signer, SignOption };

/** A token before it is signed. */
export interface Draft {
  format: FormatName;
  /** By the names in the format's `writer.options`. One that is missing or empty takes its default. */
  options: Options;
  /** As a report gives them. The signer's own address is filled in. */
  claims: ExactClaims;
}

/** The options as a writer expects them. */
export function checkedOptions({ format, options }: Pick<Draft, 'format' | 'options'>): Options {
  const known = writerOf(format).options;
  const stranger = Object.keys(options).find((name) => options[name] && !known.some((option) => option.name === name));
  if (stranger) throw new TokenError('bad-option', `The format ${format} has no option ${stranger}. Leave it out.`);
  return Object.fromEntries(
    known.flatMap(({ name, choices, default: usual }) => {
      const value = options[name] || usual;
      if (value === undefined) return [];
      if (!choices || Object.hasOwn(choices, value)) return [[name, value]];
      throw new TokenError('bad-option', `The option ${name} must be one of ${Object.keys(choices).join(', ')}.`);
    }),
  );
}

/** A draft of the same form and claims as a token. */
export function draftOf(token: Decoded): Draft {
  const { format, exact: claims } = token;
  return { format, options: checkedOptions({ format, options: writerOf(format).optionsOf(token) }), claims };
}

function explain(text: string, cause: unknown): string {
  if (/[“”]\s*:/.test(text)) return 'They have curly quotes. Use straight ones: "';
  if (/,\s*[}\]]/.test(text)) return 'Remove the comma before the closing bracket.';
  if (/:\s*-?(?:NaN|Infinity|undefined)\b/.test(text)) return 'JSON has no NaN, Infinity or undefined. Write null.';
  const position = /position (\d+)/.exec(String(cause))?.[1];
  const line = position ? text.slice(0, Number(position)).split('\n').length : /line (\d+)/.exec(String(cause))?.[1];
  return `Check the quotes, commas and brackets${line ? ` at line ${line}` : ''}.`;
}

/** Reads claims as a person wrote them, keeping big integers exact. Throws a `TokenError`. */
export function parseClaims(text: string): ExactClaims {
  if (text.length > MAX_INFLATED_BYTES) throw new TokenError('too-large', 'The claims pass the limit of 1 MB.');
  const json = withoutWrapping(text);
  if (isTooDeep(json)) throw new TokenError('too-large', 'The claims are nested deeper than the limit of 64 levels.');
  if (json.trim() === '') throw new TokenError('bad-claims', 'The claims are empty. Write {} for none.');
  try {
    const claims = parseExact(json);
    if (isClaims(claims)) return claims;
  } catch (cause) {
    // The parser's own message quotes the text, which may be a key given by mistake.
    throw new TokenError('bad-claims', `The claims are not well-formed JSON. ${explain(json, cause)}`);
  }
  throw new TokenError('bad-claims', 'The claims must be one JSON object, such as {"sub": "user-1"}.');
}

export const formatClaims = (claims: ExactClaims): string => stringifyExact(claims, 2);

const HOUR_MS = 3_600_000;
/** Beyond any allowance for skew. */
const LONG_AGO_MS = 2 * HOUR_MS;

/** Reads and writes a draft's times in milliseconds, whatever their names and units. */
function timesIn(draft: Draft) {
  const { meanings } = formatNamed(draft.format);
  const unitOf = (name: string) => meaningOf(meanings, name)?.time;
  return {
    clock: writerOf(draft.format).clock(checkedOptions(draft)),
    read(name: string | undefined): number | null {
      const unit = name && unitOf(name);
      const ms = name && unit ? timeOf(draft.claims[name], unit) : null;
      return ms !== null && ms > 0 ? ms : null;
    },
    write(name: string | undefined, ms: number): ExactClaims {
      const unit = name && unitOf(name);
      if (name && unit === 'iso') return { [name]: toIso(ms) };
      return name && unit ? { [name]: Math.floor(ms / millisecondsPer(unit, draft.claims[name])) } : {};
    },
  };
}

const timeless = (): TokenError =>
  new TokenError('unsupported', 'This type of token has no expiry. Choose a type that has one.');

/** Fills in the times that the claims lack. A `lifeMs` overrides their expiry; null leaves it out. */
export function withLife(draft: Draft, now: number, lifeMs?: number | null): Draft {
  const { clock, write } = timesIn(draft);
  if (!clock && typeof lifeMs === 'number') throw timeless();
  if (!clock) return draft;
  const life = lifeMs === undefined ? (clock.lifeMs === undefined ? HOUR_MS : clock.lifeMs) : lifeMs;
  const { [clock.expires]: given, ...claims } = draft.claims;
  const isGiven = lifeMs === undefined && given !== undefined;
  const end = isGiven ? timesIn(draft).read(clock.expires) : life === null ? null : now + life;
  // A token that has already expired must still have been issued before that.
  const start = end !== null && end <= now ? end - HOUR_MS : now;
  const issued = clock.issued && clock.issued in claims ? {} : write(clock.issued, start);
  const expires = isGiven ? { [clock.expires]: given } : end === null ? {} : write(clock.expires, end);
  return { ...draft, claims: { ...claims, ...issued, ...expires } };
}

/** Moves the times so that the same life starts now, or with `expired`, ended hours ago. */
export function withFreshTimes(draft: Draft, now: number, expired = false): Draft {
  const { clock, read, write } = timesIn(draft);
  if (!clock && expired) throw timeless();
  if (!clock) return draft;
  const { notBefore = 'nbf' } = clock;
  const [issued, from, expires] = [read(clock.issued), read(notBefore), read(clock.expires)];
  const began = issued ?? from;
  const life = began !== null && expires !== null && expires > began ? expires - began : HOUR_MS;
  // A very long life would otherwise start before 1970.
  const start = expired ? Math.max(now - LONG_AGO_MS - life, now / 2) : now;
  const claims = {
    ...draft.claims,
    ...(issued !== null && write(clock.issued, start)),
    ...(from !== null && write(notBefore, start + Math.min(0, from - (began ?? from)))),
    ...((expires !== null || expired) && write(clock.expires, expired ? now - LONG_AGO_MS : now + life)),
  };
  return { ...draft, claims };
}

/** A draft with sample claims that signs as it is; a client EAT still needs its token to embed. */
export function template(format: FormatName, given: Options = {}, now = Date.now()): Draft {
  const options = checkedOptions({ format, options: given });
  return withLife({ format, options, claims: writerOf(format).template(options) }, now);
}

/** The kind of key to generate for a draft; null if it needs none. */
export const keyKindFor = (draft: Draft): KeyKind | null => writerOf(draft.format).keyKind(checkedOptions(draft));

export const walletCanSign = (draft: Draft): boolean => writerOf(draft.format).walletCanSign(checkedOptions(draft));

/** Adds no times. Rejects with a `TokenError` for claims that the type forbids, or with what a wallet threw. */
export async function sign(draft: Draft, signer: Signer | null): Promise<string> {
  return withinLimit(await writerOf(draft.format).sign(draft.claims, checkedOptions(draft), signer));
}
