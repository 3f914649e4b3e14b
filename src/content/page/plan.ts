// What fetch and XHR have in common: whether a request is ours, and what to change in it.
import { type Carrier, locateToken, placeConfirmation } from '../../lock/placement.ts';
import type { LockView } from '../../protocol/page-messages.ts';
import { isFresh, state } from './channel.ts';

/** An EAT, bare or in its base64 wrapper. */
const TOKEN_SHAPE = /a[a-z]{2}[usp][jcb][c_][^\W_]{80}|eyJ(xaWQ|0b2s)/;

export interface Plan extends Carrier {
  lock: LockView;
  /** The header was left to the network layer. */
  ruled: boolean;
}

/** False while we know that there is no lock: the wrappers then only call through. */
export function isWatching(): boolean {
  return !state.current || state.locks.length > 0;
}

export function absoluteUrl(url: unknown): string {
  return URL.parse(String(url), document.baseURI)?.href ?? '';
}

function isAudience({ audiences }: LockView, url: string): boolean {
  return audiences.some((audience) => url.startsWith(`${audience}/`));
}

export function mayConcernLock(url: string): boolean {
  return !state.current || state.locks.some((lock) => isAudience(lock, url));
}

export function lockFor(carrier: Carrier): LockView | undefined {
  return state.locks.find((lock) => isAudience(lock, carrier.url) && locateToken(carrier, lock.tokens));
}

/** While the state is unknown, only a request that seems to carry an EAT waits for it. */
export function mustWait(carrier: Carrier): boolean {
  if (!state.current) return TOKEN_SHAPE.test(`${carrier.url} ${carrier.authorization}`);
  const lock = lockFor(carrier);
  return !!lock && !isFresh(lock);
}

/** Null when the request carries no bound token to an audience. */
export function planFor(carrier: Carrier, canSetHeader = true): Plan | null {
  const lock = lockFor(carrier);
  const tokenIn = lock && locateToken(carrier, lock.tokens);
  if (!lock || !tokenIn) return null;
  const placed = placeConfirmation(carrier, tokenIn, lock.confirmation, lock.joined);
  // A header set here costs a preflight. But a rule may pass over a fragment, or a request resent by a service worker.
  const covered = lock.ruled && !carrier.url.includes('#') && !navigator.serviceWorker?.controller;
  const ruled = tokenIn === 'url' && (covered || !canSetHeader);
  return { url: placed.url, authorization: ruled ? carrier.authorization : placed.authorization, lock, ruled };
}
