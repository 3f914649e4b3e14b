import { examineToken, liveTokens } from '../../lock/bound-token.ts';
import type { BoundToken } from '../../lock/held-lock.ts';
import { fitsRuleBudget } from '../../lock/rule-budget.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { Failure } from '../../protocol/result.ts';
import { allLocks, type Lock, saveLock } from './store.ts';

function hasRulesFor(lock: Lock, tokens: BoundToken[]): boolean {
  const others = allLocks().filter((other) => other !== lock);
  return import.meta.env.FIREFOX || fitsRuleBudget([...others, { audiences: lock.audiences, tokens }], LIMITS.locks);
}

export async function bindToken(lock: Lock, raw: string): Promise<void> {
  const bound = examineToken(lock, raw, Date.now());
  if ('code' in bound) throw new Failure(bound.code, bound.message);
  const before = lock.tokens;
  if (before.some((token) => token.raw === raw)) return;

  const hasRoom = before.length < LIMITS.tokensPerLock && hasRulesFor(lock, [...before, bound]);
  const kept = hasRoom ? before : liveTokens(lock, Date.now());
  if (kept.length >= LIMITS.tokensPerLock) {
    throw new Failure(
      'rate-limited',
      `A lock holds ${LIMITS.tokensPerLock} live tokens at most. Reuse one, or release the lock and request another.`,
    );
  }
  if (!hasRulesFor(lock, [...kept, bound])) {
    throw new Failure(
      'rate-limited',
      'The browser has no network rules left for another token of this lock. Reuse a token, name fewer audiences, or release a lock.',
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
