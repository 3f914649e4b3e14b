import type { Decoded } from './decoded.ts';
import { formatNamed } from './formats.ts';

/**
 * The token with one signed claim changed and its signature kept: as a rule, it expires one tick later. So nothing
 * but a check of the signature refuses it. Null for a token that is unsigned, damaged, or of a form that we only read.
 */
export function tamper(token: Decoded): string | null {
  return token.damage || token.redacted ? null : formatNamed(token.format).writer.tamper(token);
}
