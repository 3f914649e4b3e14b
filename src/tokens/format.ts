// What a format's folder must supply, and the helpers that formats share.
import type { ExactClaims } from './claims.ts';
import type { Decoded, Effort } from './decoded.ts';
import { TokenError } from './errors.ts';
import type { Wallet } from './ethereum/account.ts';
import type { KeyKind, SigningKey } from './keys.ts';
import type { Allowance } from './limits.ts';
import type { Finding, Trust, Verified } from './report.ts';

/** `either`: milliseconds when it has 13 digits, else seconds. `iso`: text, as in RFC 3339. */
export type TimeUnit = 'seconds' | 'milliseconds' | 'either' | 'iso';

export interface Meaning {
  text: string;
  /** Set for a claim that is a time; `timeOf` reads it. */
  time?: TimeUnit;
}

/** By claim name. Look names up with `meaningOf`, which is safe for a claim named `constructor`. */
export type Meanings = Readonly<Record<string, Meaning>>;

/** A format as plain data, for the code that shows tokens and loads no decoder. */
export interface FormatFacts<Name extends string = string> {
  name: Name;
  label: string;
  /** What a sentence calls one token, where that is not the label and "token". */
  noun?: string;
  /** The field of `Trust` that settles an unverified signature. */
  checkedWith: 'signers' | 'rpcUrl' | 'jwtKeys' | 'zauthKeys';
  meanings: Meanings;
  /** Stands for the lack of a `writer`, which cannot cross to another thread. */
  isReadOnly?: boolean;
}

/** What is known of the place where a text stood. */
export interface Surroundings {
  /** The URL of the request whose own address, header or cookies the text is. */
  sentTo?: string | undefined;
  /** What the addresses in the text are relative to, in a playlist or a redirect. */
  base?: string | undefined;
}

export interface Located {
  raw: string;
  /** Of the cookie or parameter that stands for it; empty where there is none. */
  name: string;
}

/** A request, as seen from a token that it carries. */
export interface CarryingRequest {
  method: string;
  url: URL;
  /** The first value of a header. `name` is in lower case. */
  header(name: string): string | undefined;
  /** Where the token stands in it. */
  place: 'header' | 'cookie' | 'query' | 'fragment' | 'path' | 'body' | 'message';
  /** When it was sent, in milliseconds since 1970. */
  at: number;
}

/** What an encrypted token needs beyond its text and the user's keys. */
export interface VerifyContext {
  /** Of the cookie or parameter that held it. */
  name?: string;
  allowance: Allowance;
  /** Checks a token of any format that was found inside, under all of the user's trust. */
  verifyInner(text: string): Promise<Verified | null>;
}

/** All that the product knows of one format. `Token` is what its `decode` hands to its other methods. */
export interface TokenFormat<Token extends Decoded = Decoded, Name extends string = string> extends FormatFacts<Name> {
  /** Its `header` is one that its issuer wrote, and so worth a place in a short report. */
  showsHeader?: true;
  /** Finds candidates, damaged ones too, in unescaped text, in linear time. It has no flags and no capturing group. */
  shape?: RegExp;
  /** For a shape that any word could start, and so is slow to rule out: something that each of its matches holds. */
  mark?: RegExp;
  /**
   * In place of `shape`, for tokens that sign the text as it is written and may hold other tokens: finds them in
   * linear time. They are inspected, and never rewritten in place.
   */
  locate?(text: string, around: Surroundings): Located[];
  /** Null if the text is not of this format. Never throws, and does no signature work. */
  decode(text: string, effort?: Effort): Token | null;
  verify(token: Token, trust: Trust, context: VerifyContext): Promise<Verified>;
  /** Holds an undamaged token to the request that carries it: its scope, method or origin. Never throws. */
  checkRequest?(token: Token, request: CarryingRequest): Finding[];
  /** Writes the token with every signature blank. Null where it would work all the same. */
  defuse(token: Token, clean: ClaimsEdit): string | null;
  /** Absent from a format that is only read. */
  writer?: TokenWriter<Token>;
}

export const meaningOf = (meanings: Meanings, claim: string): Meaning | undefined =>
  Object.hasOwn(meanings, claim) ? meanings[claim] : undefined;

/** A choice that signing offers beside the claims. The command line makes a flag of each, and the panel a field. */
export interface SignOption {
  name: string;
  label: string;
  /** Labels by value. An option without choices takes free text. */
  choices?: Readonly<Record<string, string>>;
  default?: string;
}

/** By option name. A writer gets them checked against their choices, and with the defaults filled in. */
export type Options = Readonly<Record<string, string>>;

export type Signer = SigningKey | Wallet;

/** The claims in which a type of token keeps its times. */
export interface Clock {
  issued?: string;
  /** Where that is not `nbf`. */
  notBefore?: string;
  expires: string;
  /** The life of a new token, where it is not the usual hour. Null: it has no expiry unless one is asked for. */
  lifeMs?: number | null;
}

export interface Renewal {
  /** The claims that a token, or one embedded in it, should now have. */
  claimsFor(token: Decoded): ExactClaims;
  /** Texts before the token that may be under its signature. */
  prefixes: readonly string[];
}

export type ClaimsEdit = (claims: ExactClaims) => ExactClaims;

/** The writing half of a format. Its methods throw `TokenError`s. */
export interface TokenWriter<Token extends Decoded = Decoded> {
  options: readonly SignOption[];
  /** Flags for the help of `countersign sign`, one example each. */
  examples: readonly string[];
  /** Sample claims, without times. */
  template(options: Options): ExactClaims;
  /** Null for a type that has no times. */
  clock(options: Options): Clock | null;
  /** Null for a token that is not signed. */
  keyKind(options: Options): KeyKind | null;
  walletCanSign(options: Options): boolean;
  sign(claims: ExactClaims, options: Options, signer: Signer | null): Promise<string>;
  /** The options that give a token of the same form. */
  optionsOf(token: Token): Options;
  /** Replay sends the tokens of a format without this as they were captured. */
  reissue?(token: Token, key: SigningKey, renewal: Renewal): Promise<string>;
  /** Null where no signature covers a claim. */
  tamper?(token: Token): string | null;
}

export const choicesOf = (values: Iterable<string>): Record<string, string> =>
  Object.fromEntries(Array.from(values, (value) => [value, value]));

export const notSignedByKey = (): TokenError =>
  new TokenError('key-mismatch', 'This key did not sign the token. Give the key of its issuer.');

export function keyOf(signer: Signer | null): SigningKey {
  if (signer && 'readings' in signer) return signer;
  throw signer
    ? new TokenError('unsupported', 'A wallet cannot sign this kind of token. Use a test key.')
    : new TokenError('bad-key', 'This token needs a signature. Give a key.');
}

/** The least change that breaks a signature and leaves all else in order: one more tick of life. */
export function nudged(claims: ExactClaims, otherwise: ExactClaims): ExactClaims {
  const { exp, iat } = claims;
  if (typeof exp === 'number' && exp > 0 && exp + 1 !== exp) return { ...claims, exp: exp + 1 };
  if (typeof iat === 'number' && iat > 1 && iat - 1 !== iat) return { ...claims, iat: iat - 1 };
  return { ...claims, ...otherwise };
}

/** Marks that a damaged copy brings into a token, and that seldom stand between a token and the text after it. */
const STRAY = '[!*$^~…]';

/** A pattern for a run of `characters` with at most one stray mark in it, so that a damaged token is found whole. */
export const run = (characters: string): string => `[${characters}]*(?:${STRAY}[${characters}]{8}[${characters}]*)?`;

/** How base64 of a JSON object starts: a brace, then a quote or white space. */
export const JSON_START = 'e(?:y[JIA]|w[o0k])';
