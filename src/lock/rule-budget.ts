// Chromium gives an extension 5,000 session rules for all sites together, and refuses a change that goes past them.
import { urlSpellings } from '../schemes/app-lock/placement.ts';

const SESSION_RULES = 5000;
/** Kept for each lock that there could be: 32 tokens for one audience, or 8 for eight. No other site can take them. */
const RESERVED_PER_LOCK = 72;

export interface RuleUser {
  audiences: readonly string[];
  tokens: readonly { raw: string }[];
}

/** Each spelling of a token has a rule for each audience, and one that exempts it in a fragment. */
export function ruleCount({ audiences, tokens }: RuleUser): number {
  return tokens.flatMap(({ raw }) => urlSpellings(raw)).length * (audiences.length + 1);
}

/** What locks need beyond their reserve comes from the rest, first come, first served. */
export function fitsRuleBudget(locks: readonly RuleUser[], maxLocks: number): boolean {
  const beyondReserve = locks.reduce((sum, lock) => sum + Math.max(0, ruleCount(lock) - RESERVED_PER_LOCK), 0);
  return beyondReserve <= SESSION_RULES - maxLocks * RESERVED_PER_LOCK;
}
