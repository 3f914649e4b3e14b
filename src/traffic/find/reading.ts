import type { Decoded } from '../../tokens/decoded.ts';
import { decode } from '../../tokens/formats.ts';
import { MAX_TOKEN_LENGTH } from '../../tokens/limits.ts';
import type { FormatName } from '../../tokens/report.ts';
import { BoundedMap, detached } from '../bounded-map.ts';
import { isInOtherBase64, isTooLittle, zauthState } from './zauth.ts';

/** What finding needs to know of a candidate. */
export interface Reading {
  raw: string;
  format: FormatName;
  /** `whole`: it ends where its form says that it must. `open`: it is sound, but more could follow. */
  state: 'whole' | 'open' | 'damaged';
  hasWrongCharacter: boolean;
}

/** 0x and 65 bytes. */
const ETHEREUM_SIGNATURE = 132;

// A capture repeats its tokens in request after request.
const known = new BoundedMap<Reading | null>(2 << 20);

/** Null for text that is no token. */
export function read(candidate: string): Reading | null {
  const cached = known.get(candidate);
  if (cached !== undefined) return cached;
  const raw = detached(candidate);
  const token = decode(raw, { quick: true });
  const reading =
    token && !(token.format === 'zauth' && (isTooLittle(token) || isInOtherBase64(raw))) ? readingOf(token, raw) : null;
  return raw.length > MAX_TOKEN_LENGTH ? reading : known.set(raw, reading);
}

function readingOf(token: Decoded, raw: string): Reading {
  return {
    raw,
    format: token.format,
    state: stateOf(token),
    hasWrongCharacter: token.damage?.kind === 'wrong-character',
  };
}

/** Finding checks no signature, so the end of a token is told from the length of its last part. */
function stateOf(token: Decoded): Reading['state'] {
  if (token.damage) return 'damaged';
  if (token.format === 'zauth') return zauthState(token);
  // Base64 of text ends in none of these, so the last of them is more likely what follows the token.
  if (token.format === 'eat') return /[/_+-]/.test(token.raw.slice(-1)) ? 'open' : 'whole';
  return (token.isWhole ?? hasEthereumSignature(token)) ? 'whole' : 'open';
}

function hasEthereumSignature({ parts }: Decoded): boolean {
  const last = parts.at(-1);
  return last?.role === 'signature' && last.end - last.start === ETHEREUM_SIGNATURE;
}
