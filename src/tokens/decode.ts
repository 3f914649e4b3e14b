import type { Decoded, Effort } from './decoded.ts';
import { formats } from './formats.ts';

export type { Damage, Decoded, Part, PartRole } from './decoded.ts';

/** Reads one token of any format, and checks no signature. Null if the text is no token. Never throws. */
export function decode(text: string, effort?: Effort): Decoded | null {
  for (const format of formats) {
    const token = format.decode(text, effort);
    if (token) return token;
  }
  return null;
}
