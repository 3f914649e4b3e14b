import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitsRuleBudget, ruleCount } from '../../src/lock/rule-budget.ts';
import { LIMITS } from '../../src/protocol/limits.ts';

const lockOf = (audiences: number, tokens: number, raw = 'token') => ({
  audiences: Array(audiences).fill('https://media.example'),
  tokens: Array(tokens).fill({ raw }),
});

test('whatever other locks have bound, the rules fit in Chromium, and a lock has its reserve', () => {
  const wish = fc.tuple(
    fc.integer({ min: 1, max: LIMITS.audiencesPerLock }),
    fc.integer({ min: 1, max: LIMITS.tokensPerLock }),
    fc.constantFrom('token', 'two+spellings='),
  );
  const wishes = fc.array(wish, { minLength: LIMITS.locks - 1, maxLength: LIMITS.locks - 1 });
  fc.assert(
    fc.property(wishes, fc.constantFrom(lockOf(1, LIMITS.tokensPerLock), lockOf(8, 8)), (wishes, last) => {
      const locks = [];
      for (let [audiences, tokens, raw] of wishes) {
        while (!fitsRuleBudget([...locks, lockOf(audiences, tokens, raw)], LIMITS.locks)) tokens -= 1;
        locks.push(lockOf(audiences, tokens, raw));
      }
      expect(fitsRuleBudget([...locks, last], LIMITS.locks)).toBe(true);
      expect([...locks, last].reduce((sum, lock) => sum + ruleCount(lock), 0)).toBeLessThanOrEqual(5000);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test('one site can use all of its stated limits', () => {
  const locks = Array(LIMITS.locksPerOrigin).fill(lockOf(LIMITS.audiencesPerLock, LIMITS.tokensPerLock));
  expect(fitsRuleBudget(locks, LIMITS.locks)).toBe(true);
});
