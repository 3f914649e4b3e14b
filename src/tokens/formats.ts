import { arianee } from './arianee/format.ts';
import { cwt } from './cwt/format.ts';
import type { Decoded, Effort } from './decoded.ts';
import { eat } from './eat/format.ts';
import { TokenError } from './errors.ts';
import { ethauth } from './ethauth/format.ts';
import type { TokenFormat, TokenWriter, VerifyContext } from './format.ts';
import { verifyWithIssuers } from './issuer/verify.ts';
import { jwt } from './jwt/format.ts';
import { newAllowance } from './limits.ts';
import type { Trust, Verified } from './report.ts';
import { signedUrl } from './signed-url/format.ts';
import { siwe } from './siwe/format.ts';
import { zauth } from './zauth/format.ts';

/** The first format that decodes a text has it. */
const LIST = [eat, ethauth, arianee, zauth, jwt, cwt, siwe, signedUrl] as const;

export const formats: readonly TokenFormat<Decoded, (typeof LIST)[number]['name']>[] = LIST;

export const shapes: readonly RegExp[] = formats.flatMap(({ shape }) => shape ?? []);

export function formatNamed(name: string): TokenFormat {
  const format = formats.find((candidate) => candidate.name === name);
  if (format) return format;
  throw new TokenError('bad-option', `The format must be one of ${formats.map((known) => known.name).join(', ')}.`);
}

export function writerOf(name: string): TokenWriter {
  const { writer, label } = formatNamed(name);
  if (writer) return writer;
  throw new TokenError('unsupported', `The format ${label} is read, and never written. Get one from its issuer.`);
}

/** Such as "EAT token" or "JWT". */
export function nounOf(name: string): string {
  const { label, noun = `${label} token` } = formatNamed(name);
  return noun;
}

/** Reads one token of any format, and checks no signature. Null if the text is no token. Never throws. */
export function decode(text: string, effort?: Effort): Decoded | null {
  for (const format of formats) {
    const token = format.decode(text, effort);
    if (token) return token;
  }
  return null;
}

/** Checks one token of any format; `judge` then gives its verdict at a time. Null if the text is no token. Never throws. */
export async function verify(
  text: string,
  trust: Trust = {},
  { name, allowance = newAllowance() }: Partial<Pick<VerifyContext, 'name' | 'allowance'>> = {},
): Promise<Verified | null> {
  const token = decode(text);
  const context = { name, allowance, verifyInner: (inner: string) => verify(inner, trust, { allowance }) };
  return token && verifyWithIssuers(trust, (given) => formatNamed(token.format).verify(token, given, context));
}
