// What fetch and XHR have in common: whether a request is ours, and what to change in it.

import type { AudienceView, LockView } from '../../protocol/page-messages.ts';
import { type Carrier, EAT_SHAPE, locateToken, placeConfirmation, urlHolds } from '../../schemes/app-lock/placement.ts';
import { isFresh, state, transport } from './channel.ts';

/** The lock that a request falls under. */
export interface Match {
  lock: LockView;
  audience: AudienceView;
  tokenIn: 'url' | 'header';
}

export interface Confirmed extends Carrier, Match {
  /** The header was left to the network layer. */
  ruled: boolean;
}

/** False while we know that there is no lock: the wrappers then only call through. */
export function isWatching(): boolean {
  return !state.current || state.locks.length > 0;
}

export function absoluteUrl(url: unknown): string {
  try {
    return new URL(String(url), document.baseURI).href;
  } catch {
    return '';
  }
}

export function audienceOf({ audiences }: LockView, url: string): AudienceView | undefined {
  return audiences.find(({ origin }) => url.startsWith(`${origin}/`));
}

const confirmingLocks = (): LockView[] => state.locks.filter(({ perRequest }) => !perRequest);

export function mayConcernLock(url: string): boolean {
  return !state.current || confirmingLocks().some((lock) => audienceOf(lock, url));
}

export function matchOf(carrier: Carrier): Match | null {
  for (const lock of confirmingLocks()) {
    const audience = audienceOf(lock, carrier.url);
    const tokenIn = audience && locateToken(carrier, lock.tokens);
    if (audience && tokenIn) return { lock, audience, tokenIn };
  }
  return null;
}

/** While the state is unknown, only a request that seems to carry an EAT waits for it, and only if a lock is likely. */
export function mustWait(carrier: Carrier): boolean {
  if (!state.current) {
    return EAT_SHAPE.test(`${carrier.url} ${carrier.authorization}`) && (transport.expectsLock?.() ?? true);
  }
  const match = matchOf(carrier);
  return !!match && !isFresh(match.lock);
}

/**
 * A network rule cannot see headers, so it would overwrite a request's own wherever the URL holds a token, as in
 * `?log=TOKEN`. But it stands down for a token in the fragment, which is never sent.
 */
export function shieldedUrl(url: string): string {
  if (transport.holder !== 'extension') return url;
  const tokens = confirmingLocks().flatMap((lock) => (audienceOf(lock, url) ? lock.tokens : []));
  const token = tokens.find((each) => urlHolds(url, each));
  return token ? `${url}#${token}` : url;
}

/** Null when the request carries no bound token to an audience. */
export function confirmRequest(carrier: Carrier, canSetHeader = true): Confirmed | null {
  const match = matchOf(carrier);
  if (!match) return null;
  const { lock, audience, tokenIn } = match;
  const { url, authorization } = placeConfirmation(carrier, tokenIn, audience.confirmation, lock.joined);
  if (tokenIn === 'header') return { ...match, url: shieldedUrl(url), authorization, ruled: false };
  // A header set here costs a preflight. But a rule may pass over a fragment, or a request resent by a service worker.
  const ruled = !canSetHeader || (lock.ruled && !carrier.url.includes('#') && !navigator.serviceWorker?.controller);
  return { ...match, url, authorization: ruled ? carrier.authorization : authorization, ruled };
}
