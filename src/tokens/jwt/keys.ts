import { TokenError } from '../errors.ts';
import { readKeyFile } from '../key/file.ts';
import type { Key } from '../key/jwk.ts';
import { memo } from '../memo.ts';

/** Hex with no 0x is likely a secret. Read as key pairs too, it would condemn the tokens of other keys. */
function withoutUnlikely(keys: Key[]): Key[] {
  const secrets = new Set<string | undefined>();
  return keys.filter(({ k, d }) => (k ? secrets.add(k) : !secrets.has(d)));
}

/** The keys in one of `Trust.jwtKeys`, or why there are none. */
export const readTrustedKeys = memo((text): { keys: Key[]; problem: string | null } => {
  try {
    return { keys: withoutUnlikely(readKeyFile(text)), problem: null };
  } catch (error) {
    if (error instanceof TokenError) return { keys: [], problem: error.message };
    throw error;
  }
});
