// The live locks and their keys.
import { clockOf, type HeldLock, liveTokens, newLock, possibleTimes, renewConfirmations } from '../lock/held-lock.ts';
import { requestOrigin } from '../lock/origins.ts';
import { fitsRuleBudget } from '../lock/rule-budget.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Activity } from '../protocol/lock-endpoints.ts';
import { Failure } from '../protocol/result.ts';
import type { BoundToken, Prove } from '../schemes/holder.ts';
import { holders } from '../schemes/holders.ts';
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
  keyId: string;
  /** By audience, the latest that it gave. */
  nonces: Record<string, string>;
  /** It lives only while the site's settings ask for it. */
  standing: boolean;
  activity: Activity;
  refusedInARow: number;
}

// Invariant: a key is stored with its lock, and is read in this file only. Other files get `Lock`, which has none.
export const storedLocks = new SessionMap<{ lock: Lock; secretKey: string }>('lock');

/** Importing a key costs more than signing with it. */
const provers = new WeakMap<Lock, Promise<Prove>>();

export const isPerRequest = ({ scheme }: Purpose): boolean => !!holders[scheme].perRequest;

export function allLocks(): Lock[] {
  return storedLocks.values().map(({ lock }) => lock);
}

export function locksOf(scope: Scope): Lock[] {
  return allLocks().filter((lock) => isSameScope(lock, scope) && Date.now() < lock.expiresAt);
}

/** What a lock is for. Its audiences are sorted and distinct. */
export type Purpose = Pick<Lock, 'scheme' | 'audiences'>;

export function isSamePurpose(a: Purpose, b: Purpose): boolean {
  return a.scheme === b.scheme && a.audiences.join() === b.audiences.join();
}

export function findLock(scope: Scope, purpose: Purpose): Lock | undefined {
  return locksOf(scope).find((lock) => isSamePurpose(lock, purpose));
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
export async function createLock(scope: Scope, { scheme, audiences }: Purpose, minutes: number): Promise<Lock> {
  const { secret, keyId, key } = await holders[scheme].newKey();
  const live = findLock(scope, { scheme, audiences });
  if (live) return live;
  refuseIfFull(scope);
  const lock: Lock = {
    ...newLock({ id: crypto.randomUUID(), scheme, key, audiences, expiresAt: Date.now() + minutes * 60_000 }),
    keyId,
    nonces: {},
    standing: false,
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

/** A new proof, dated `ageMs` ago on the audience's clock. */
export async function signProof(lock: Lock, request: Omit<ProofRequest, 'now'>, ageMs = 0): Promise<string> {
  const entry = storedLocks.get(lock.id);
  if (!entry) throw new Failure('released', 'The lock has ended.');
  const audience = requestOrigin(request.url) ?? '';
  if (!lock.audiences.includes(audience)) {
    throw new Failure(
      'invalid-request',
      `The lock signs only for ${lock.audiences.join(', ')}. Request one for this origin.`,
    );
  }
  const now = Date.now() + clockOf(lock, audience).offset - ageMs;
  const prover = provers.get(lock) ?? holders[lock.scheme].prover(entry.secretKey);
  provers.set(lock, prover);
  return (await prover)({ ...request, now, nonce: request.nonce ?? lock.nonces[audience] });
}

function hasRulesFor(lock: Lock, tokens: BoundToken[]): boolean {
  const others = allLocks().filter((other) => other !== lock && !isPerRequest(other));
  return import.meta.env.FIREFOX || fitsRuleBudget([...others, { audiences: lock.audiences, tokens }], LIMITS.locks);
}

/** The lock's tokens that stay when this one comes. */
function makeRoom(lock: Lock, bound: BoundToken): BoundToken[] {
  const before = lock.tokens;
  // These are bound as the issuer hands them out, so nobody could act on a refusal: the oldest goes.
  if (isPerRequest(lock)) return before.slice(1 - LIMITS.tokensPerLock);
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
  return kept;
}

export async function bindToken(lock: Lock, raw: string): Promise<void> {
  const bound = holders[lock.scheme].takeToken(raw, lock.key, possibleTimes(lock, Date.now()));
  if ('code' in bound) throw new Failure(bound.code, bound.message);
  const before = lock.tokens;
  if (before.some((token) => token.raw === raw)) return;

  lock.tokens = [...makeRoom(lock, bound), bound];
  await saveLock(lock).catch((error: Error) => {
    lock.tokens = before;
    throw new Failure(
      'unavailable',
      `The browser could not keep the token (${error.message}). Release a lock, then try again.`,
    );
  });
}
