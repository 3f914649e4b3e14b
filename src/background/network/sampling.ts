// Each response that we hear of is a message to the worker, and slows its request. So a burst is only sampled.
import type { Lock } from '../locks/store.ts';
import { isSettled } from './responses.ts';

/** Enough for every request of an ordinary stream. */
const ANSWERS_PER_PERIOD = 30;
const PERIOD_MS = 10_000;

const periods = new WeakMap<Lock, { from: number; answers: number }>();

/** By the wall clock, so that a jump either way starts a new period: the offset must then be learnt again. */
function currentPeriod(lock: Lock): { answers: number } | undefined {
  const period = periods.get(lock);
  return period && Math.abs(Date.now() - period.from) < PERIOD_MS ? period : undefined;
}

export function countAnswer(lock: Lock): void {
  const period = currentPeriod(lock);
  if (period) period.answers += 1;
  else periods.set(lock, { from: Date.now(), answers: 1 });
}

/** All is well with this audience, and we have heard enough of the lock until the period ends. */
export function isResting(lock: Lock, audience: string): boolean {
  return isSettled(lock, audience) && (currentPeriod(lock)?.answers ?? 0) >= ANSWERS_PER_PERIOD;
}
