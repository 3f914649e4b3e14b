import type { Damage } from './decoded.ts';
import { TokenError } from './errors.ts';

export const MAX_TOKEN_LENGTH = 64 * 1024;
export const MAX_INFLATED_BYTES = 1024 * 1024;
export const MAX_DEPTH = 64;

const past = (message: string): Damage => ({ kind: 'too-large', position: null, message });

export const TOO_LONG = past('The token is longer than the limit of 64 KB.');
export const TOO_INFLATED = past("The token's data is larger than the limit of 1 MB once inflated.");
export const TOO_DEEP = past("The token's data is nested deeper than the limit of 64 levels.");

/** We write no token that we would refuse to read. */
export function withinLimit(token: string): string {
  if (token.length > MAX_TOKEN_LENGTH) throw new TokenError('too-large', `${TOO_LONG.message} Use smaller claims.`);
  return token;
}

/** The costly work that the tokens of one capture may still ask for together. Each has a limit of its own too. */
export interface Allowance {
  hashRounds: number;
  inflatedBytes: number;
  /** Settles when the costly work that has been queued is done. */
  lastTurn: Promise<void>;
}

export const newAllowance = (): Allowance => ({
  hashRounds: 4_000_000,
  inflatedBytes: 8 * MAX_INFLATED_BYTES,
  lastTurn: Promise.resolve(),
});
