// The live locks and their keys.
import { clockOf, type HeldLock, liveTokens, newLock, possibleTimes, renewConfirmations } from '../lock/held-lock.ts';
import { fitsRuleBudget } from '../lock/rule-budget.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Activity } from '../protocol/lock-endpoints.ts';
import { Failure } from '../protocol/result.ts';
import type { BoundToken } from '../schemes/holder.ts';
import { DEFAULT_SCHEME, holders } from '../schemes/holders.ts';
import type { ProofRequest } from '../schemes/scheme.ts';
import { SessionMap } from './session-map.ts';
import { openedSettings } from './settings-store.ts';

/** Who a lock belongs to. Every part comes from the browser, never from a message. */
export interface Scope {
  origin: string;
  topOrigin: string;
  incognito: boolean;
}

export function isSameScope(a: Scope, b: Scope): boolean {
  return a.origin === b.origin && a.topOrigin === b.topOrigin && a.incognito === b.incognito;
}

export interface Lock extends HeldLock, Scope {
  activity: Activity;
  refusedInARow: number;
}

// Invariant: a key is stored with its lock, and is read in this file only. Other files get `Lock`, which has none.
export const storedLocks = new SessionMap<{ lock: Lock; secretKey: string }>('lock');

export function allLocks(): Lock[] {
  return storedLocks.values().map(({ lock }) => lock);
}

export function locksOf(scope: Scope): Lock[] {
  return allLocks().filter((lock) => isSameScope(lock, scope) && Date.now() < lock.expiresAt);
}

export function findLock(scope: Scope, audiences: readonly string[]): Lock | undefined {
  return locksOf(scope).find((lock) => lock.audiences.join() === audiences.join());
}

export function refuseIfFull({ origin }: Scope): void {
  const locks = allLocks();
  if (locks.filter((lock) => lock.origin === origin).length >= LIMITS.locksPerOrigin) {
    throw new Failure('rate-limited', `A site can hold ${LIMITS.locksPerOrigin} locks at most. Release one first.`);
  }
  if (locks.length >= LIMITS.locks) {
    throw new Failure(
      'rate-limited',
      `The browser can hold ${LIMITS.locks} locks at most. Revoke one in the Countersign popup.`,
    );
  }
}

/** Gives the live lock instead, if there is one: two tabs may ask at the same moment. */
export async function createLock(scope: Scope, audiences: string[], minutes: number): Promise<Lock> {
  const scheme = DEFAULT_SCHEME;
  const { secret, key } = await holders[scheme].newKey();
  const live = findLock(scope, audiences);
  if (live) return live;
  refuseIfFull(scope);
  const lock: Lock = {
    ...newLock({ id: crypto.randomUUID(), scheme, key, audiences, expiresAt: Date.now() + minutes * 60_000 }),
    origin: scope.origin,
    topOrigin: scope.topOrigin,
    incognito: scope.incognito,
    activity: { accepted: 0, refused: 0, lastAt: null, sampled: false },
    refusedInARow: 0,
  };
  await storedLocks.set(lock.id, { lock, secretKey: secret }).catch(async (error: Error) => {
    await endLock(lock);
    throw new Failure('unavailable', `The browser could not keep the key (${error.message}). Restart the browser.`);
  });
  return lock;
}

/** Does nothing for a lock that has ended, so that a late write cannot bring it back. */
export async function saveLock({ id }: Lock): Promise<void> {
  const entry = storedLocks.get(id);
  if (entry) await storedLocks.set(id, entry);
}

export function endLock({ id }: Pick<Lock, 'id'>): Promise<void> {
  return storedLocks.delete(id);
}

export function rotateIfDue(lock: Lock): void {
  const entry = storedLocks.get(lock.id);
  const lifeMs = openedSettings().settings.confirmationLifeSeconds * 1000;
  const { shared } = holders[lock.scheme];
  if (!entry || !shared) return;
  if (!renewConfirmations(lock, (at, life) => shared.sign(entry.secretKey, at, life), lifeMs, Date.now())) return;
  // If this is lost, the next worker only signs once more.
  saveLock(lock).catch(() => {});
}

/** A new proof, dated `ageMs` ago on the audience's clock. The caller has checked that the URL is on an audience. */
export function signProof(lock: Lock, request: Omit<ProofRequest, 'now'>, ageMs = 0): Promise<string> {
  const entry = storedLocks.get(lock.id);
  if (!entry) throw new Failure('released', 'The lock has ended.');
  const now = Date.now() + clockOf(lock, new URL(request.url).origin).offset - ageMs;
  return holders[lock.scheme].prove(entry.secretKey, { ...request, now });
}

function hasRulesFor(lock: Lock, tokens: BoundToken[]): boolean {
  const others = allLocks().filter((other) => other !== lock);
  return import.meta.env.FIREFOX || fitsRuleBudget([...others, { audiences: lock.audiences, tokens }], LIMITS.locks);
}

export async function bindToken(lock: Lock, raw: string): Promise<void> {
  const bound = holders[lock.scheme].takeToken(raw, lock.key, possibleTimes(lock, Date.now()));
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
