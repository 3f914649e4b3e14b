import type { JWK } from 'jose';
import { TokenError } from '../errors.ts';
import { readKeyFile } from '../key/jwk.ts';
import { pointIn, readHex, secretsIn } from '../key/text.ts';
import { memo } from '../memo.ts';

/** The hex that signed a token also verifies it. A likely secret stays only that, or it would condemn others' tokens. */
function readPlain(text: string): JWK[] {
  const readings = readHex(text) ?? [];
  const isSecret = readings[0]?.kty === 'oct';
  return [...secretsIn(text), ...readings.filter(({ kty }) => !isSecret || kty === 'oct')];
}

/** The keys in one of `Trust.jwtKeys`, or why there are none. */
export const readTrustedKeys = memo((text): { keys: JWK[]; problem: string | null } => {
  try {
    return { keys: readKeyFile(text) ?? pointIn(text) ?? readPlain(text), problem: null };
  } catch (error) {
    if (error instanceof TokenError) return { keys: [], problem: error.message };
    throw error;
  }
});
