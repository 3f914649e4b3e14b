import { arianee } from './arianee/format.ts';
import { eat } from './eat/format.ts';
import { TokenError } from './errors.ts';
import { ethauth } from './ethauth/format.ts';
import type { TokenFormat } from './format.ts';
import { jwt } from './jwt/format.ts';
import { zauth } from './zauth/format.ts';

/** The first format that decodes a text has it. */
export const formats: readonly TokenFormat[] = [eat, ethauth, arianee, zauth, jwt];

export function formatNamed(name: string): TokenFormat {
  const format = formats.find((candidate) => candidate.name === name);
  if (format) return format;
  throw new TokenError('bad-option', `The format must be one of ${formats.map((known) => known.name).join(', ')}.`);
}
