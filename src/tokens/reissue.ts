import { type ExactClaims, isClaims, isEmpty } from './claims.ts';
import type { Decoded } from './decoded.ts';
import { TokenError } from './errors.ts';
import { loadFastRecover } from './ethereum/fast-recover.ts';
import { formatNamed, writerOf } from './formats.ts';
import type { SigningKey } from './keys.ts';
import { withinLimit } from './limits.ts';
import { draftOf, withFreshTimes } from './sign.ts';

export interface Reissue {
  now: number;
  /** Let its life have ended two hours ago, in place of starting now. */
  expired?: boolean;
  /** New members for the `cnf` claim, wherever the token has one: `aek` and `pek` for an EAT, `jkt` for a JWT. */
  cnf?: ExactClaims;
  /** Claims to set, beside the new times. A null takes its claim out. */
  claims?: ExactClaims;
  /** Texts that stood before an Arianee token, and may be under its signature. They are not part of the result. */
  prefixes?: readonly string[];
}

const KEY_MEMBERS = ['aek', 'pek', 'jkt'];

/** Names the new key the way the old one was named, where it can, and leaves no trace of the old key. */
function withNewKey(old: ExactClaims, cnf: ExactClaims): ExactClaims {
  const named = KEY_MEMBERS.filter((name) => !isEmpty(old[name]));
  if (named.length === 0) return old;
  const kept = Object.entries(old).filter(([name]) => !named.includes(name));
  const isSameWay = named.some((name) => name in cnf);
  const added = Object.entries(cnf).filter(
    ([name]) => !isSameWay || named.includes(name) || !KEY_MEMBERS.includes(name),
  );
  return Object.fromEntries([...kept, ...added]);
}

/**
 * Issues a token again in the same form, with the same life. The result takes the place of `token.raw`.
 * Rejects with `key-mismatch` unless the key made every signature in it.
 */
export async function reissue(token: Decoded, key: SigningKey, request: Reissue): Promise<string> {
  const { now, expired = false, cnf, prefixes = [] } = request;
  if (token.damage) throw new TokenError('bad-token', token.damage.message);
  if (token.redacted) throw new TokenError('bad-token', 'The token is redacted. Use a capture that kept its secrets.');

  await loadFastRecover();

  function claimsFor(level: Decoded): ExactClaims {
    // A token that embeds another has no times of its own.
    const { claims: fresh } = withFreshTimes(draftOf(level), now, expired && !level.embedded);
    const claims = { ...fresh, ...request.claims };
    for (const [name, value] of Object.entries(request.claims ?? {})) if (value === null) delete claims[name];
    return cnf && isClaims(claims.cnf) ? { ...claims, cnf: withNewKey(claims.cnf, cnf) } : claims;
  }
  const issued = await writerOf(token.format).reissue?.(token, key, { claimsFor, prefixes });
  if (issued) return withinLimit(issued);
  throw new TokenError('unsupported', 'A token of this format is not issued again. Sign a new one.');
}

/**
 * The token with one signed claim changed and its signature kept: as a rule, it expires one tick later. So nothing
 * but a check of the signature refuses it. Null for a token that is unsigned, damaged, or of a form that we only read.
 */
export function tamper(token: Decoded): string | null {
  return token.damage || token.redacted ? null : (formatNamed(token.format).writer?.tamper?.(token) ?? null);
}
