import type { Decoded, Effort } from './decoded.ts';
import type { FormatName, Trust, Verified } from './report.ts';
import type { TokenWriter } from './writer.ts';

/** `either`: milliseconds when it has 13 digits, else seconds. */
export type TimeUnit = 'seconds' | 'milliseconds' | 'either';

export interface Meaning {
  text: string;
  /** Set for a claim that is a time since 1970; `timeOf` reads it. */
  time?: TimeUnit;
}

/** By claim name. Look names up with `meaningOf`, which is safe for a claim named `constructor`. */
export type Meanings = Readonly<Record<string, Meaning>>;

/** All that the product knows of one format. `Token` is what its `decode` hands to its other methods. */
export interface TokenFormat<Token extends Decoded = Decoded> {
  name: FormatName;
  /** Finds candidates, damaged ones too, in unescaped text, in linear time. It has no flags and no capturing group. */
  shape: RegExp;
  meanings: Meanings;
  /** Null if the text is not of this format. Never throws, and does no signature work. */
  decode(text: string, effort?: Effort): Token | null;
  verify(token: Token, trust: Trust): Promise<Verified>;
  writer: TokenWriter<Token>;
}

export const meaningOf = (meanings: Meanings, claim: string): Meaning | undefined =>
  Object.hasOwn(meanings, claim) ? meanings[claim] : undefined;
