import type { Countersign, DpopLock, DpopLockRequest, Lock, LockRequest } from '../protocol/page-api.ts';

export type {
  Countersign,
  CountersignError,
  DpopLock,
  DpopLockRequest,
  ErrorCode,
  Lock,
  LockRequest,
} from '../protocol/page-api.ts';

declare global {
  interface Window {
    /** Present only when the extension is installed and the user has enabled it for this origin. */
    readonly countersign?: Countersign;
  }
  interface WindowEventMap {
    'countersign:ready': Event;
  }
}

/**
 * The extension's API, or null without it, as on a server. Do not poll: it is there before the page's first script,
 * or else `window` gets a `countersign:ready` event when the user turns the site on.
 */
export function detectCountersign(): Countersign | null {
  const found = typeof window === 'undefined' ? undefined : window.countersign;
  // An element with this id also shows up on window.
  return typeof found?.requestLock === 'function' ? found : null;
}

function unavailable(message: string, cause?: unknown): Error {
  return Object.assign(new Error(message, { cause }), { name: 'CountersignError', code: 'unavailable' });
}

/**
 * The extension's lock where there is an extension, and else one whose key is in this page's memory.
 * Whatever the extension answers is final, so a user's denial is never worked around. Only the extension holds a DPoP lock.
 */
export function requestLock(request: DpopLockRequest): Promise<DpopLock>;
export function requestLock(request: LockRequest): Promise<Lock>;
export async function requestLock(given: LockRequest | DpopLockRequest): Promise<Lock | DpopLock> {
  // Each holder checks the request for itself.
  const request = given as LockRequest;
  const extension = detectCountersign();
  if (extension) return extension.requestLock(request);
  if (typeof window === 'undefined') throw unavailable('A lock needs a page. Call requestLock in the browser.');
  const { pageHolder } = await import('./holder.ts').catch((cause: unknown) => {
    throw unavailable('The code that holds a lock in the page did not load. Reload the page.', cause);
  });
  return pageHolder().requestLock(request);
}
