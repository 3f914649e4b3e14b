import { decode } from './decode.ts';
import { formatNamed } from './formats.ts';
import { verifyWithIssuers } from './issuer/verify.ts';
import type { Trust, Verified } from './report.ts';

/** Checks one token of any format; `judge` then gives its verdict at a time. Null if the text is no token. Never throws. */
export async function verify(text: string, trust: Trust = {}): Promise<Verified | null> {
  const token = decode(text);
  return token && verifyWithIssuers(trust, (given) => formatNamed(token.format).verify(token, given));
}
