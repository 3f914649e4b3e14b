import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { clockOf, type HeldLock, newLock, renewConfirmations } from '../../lock/held-lock.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Activity } from '../../protocol/lock-endpoints.ts';
import { Failure } from '../../protocol/result.ts';
import { signStaleConfirmation } from '../../schemes/app-lock/confirmation.ts';
import { generateKey } from '../../tokens/ethereum/address.ts';
import { SessionMap } from '../session-map.ts';
import { openedSettings } from '../settings-store.ts';
import { isSameScope, type Scope } from './scope.ts';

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
  const live = findLock(scope, audiences);
  if (live) return live;
  refuseIfFull(scope);
  const key = generateKey();
  const lock: Lock = {
    ...newLock(crypto.randomUUID(), key, audiences, Date.now() + minutes * 60_000),
    origin: scope.origin,
    topOrigin: scope.topOrigin,
    incognito: scope.incognito,
    activity: { accepted: 0, refused: 0, lastAt: null, sampled: false },
    refusedInARow: 0,
  };
  await storedLocks.set(lock.id, { lock, secretKey: bytesToHex(key) }).catch(async (error: Error) => {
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
  if (!entry || !renewConfirmations(lock, hexToBytes(entry.secretKey), lifeMs, Date.now())) return;
  // If this is lost, the next worker only signs once more.
  saveLock(lock).catch(() => {});
}

export function staleConfirmation(lock: Lock, audience: string): string {
  const entry = storedLocks.get(lock.id);
  if (!entry) throw new Failure('released', 'The lock has ended.');
  return signStaleConfirmation(hexToBytes(entry.secretKey), Date.now() + clockOf(lock, audience).offset);
}
