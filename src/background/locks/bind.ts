import { bindingOf } from '../../lock/binding.ts';
import { MAX_CLOCK_OFFSET_MS } from '../../lock/clock.ts';
import { firstError } from '../../lock/first-error.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { Failure } from '../../protocol/result.ts';
import { verifyEat } from '../../tokens/eat/verify.ts';
import { judge } from '../../tokens/judge.ts';
import { type BoundToken, type Lock, saveLock, serverNow } from './store.ts';

/** Half of a shorter life is gone before a request can arrive. */
const MIN_TTL_MS = 1000;

/** The earliest and the latest that it can be on the audience's clock. */
function possibleTimes(lock: Lock): [number, number] {
  const doubt = lock.clockOffset === null ? MAX_CLOCK_OFFSET_MS : 0;
  return [serverNow(lock) - doubt, serverNow(lock) + doubt];
}

function examine(lock: Lock, raw: string): BoundToken {
  const token = verifyEat(raw);
  if (!token)
    throw new Failure(
      'invalid-request',
      'This is not an Eluvio access token. Pass the token that names this lock in cnf.',
    );
  const [earliest, latest] = possibleTimes(lock);
  const report = judge(token, earliest);
  if (report.verdict === 'invalid' || (token.embedded ?? token).signature === 'none') {
    throw new Failure(
      'invalid-request',
      `The access token is not valid. ${firstError(report) ?? 'It has no signature.'}`,
    );
  }
  const binding = bindingOf(token);
  if (binding?.address !== lock.aek.toLowerCase()) {
    const named = binding ? 'names another key' : 'names no key';
    throw new Failure('key-mismatch', `The access token ${named} in cnf. Have it issued with cnf.aek ${lock.aek}.`);
  }
  if (report.verdict === 'expired') throw new Failure('expired', 'The access token has expired. Get a new one.');
  if (judge(token, latest).verdict === 'not-yet-valid') {
    throw new Failure(
      'invalid-request',
      'The access token is dated in the future. Check the clocks of this computer and of the issuer.',
    );
  }
  if (binding.ttlMs !== null && binding.ttlMs < MIN_TTL_MS) {
    throw new Failure('invalid-request', 'cnf.ttl is under one second. Issue the token with a longer one.');
  }
  return { raw, validUntil: token.validUntil ?? token.embedded?.validUntil ?? null, ttlMs: binding.ttlMs };
}

export async function bindToken(lock: Lock, raw: string): Promise<void> {
  const bound = examine(lock, raw);
  const before = lock.tokens;
  if (before.some((token) => token.raw === raw)) return;

  const now = serverNow(lock);
  const kept =
    before.length < LIMITS.tokensPerLock
      ? before
      : before.filter(({ validUntil }) => validUntil === null || validUntil >= now);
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
