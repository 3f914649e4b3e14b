import { examineToken, liveTokens } from '../../lock/bound-token.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { Failure } from '../../protocol/result.ts';
import { type Lock, saveLock } from './store.ts';

export async function bindToken(lock: Lock, raw: string): Promise<void> {
  const bound = examineToken(lock, raw, Date.now());
  if ('code' in bound) throw new Failure(bound.code, bound.message);
  const before = lock.tokens;
  if (before.some((token) => token.raw === raw)) return;

  const kept = before.length < LIMITS.tokensPerLock ? before : liveTokens(lock, Date.now());
  if (kept.length >= LIMITS.tokensPerLock) {
    throw new Failure(
      'rate-limited',
      `A lock holds ${LIMITS.tokensPerLock} live tokens at most. Reuse one, or release the lock and request another.`,
    );
  }
  lock.tokens = [...kept, bound];
  await saveLock(lock).catch((error: Error) => {
    lock.tokens = before;
    throw new Failure(
      'unavailable',
      `The browser could not keep the token (${error.message}). Release a lock, then try again.`,
    );
  });
}
