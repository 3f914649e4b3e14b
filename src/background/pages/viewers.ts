import type { Runtime } from 'webextension-polyfill';
import type { BackgroundToPage, LockView } from '../../protocol/page-messages.ts';
import type { Scope } from '../locks/scope.ts';
import { freshUntil, type Lock, locksOf } from '../locks/store.ts';
import { siteSettings } from '../settings-store.ts';

/** A connected page or frame. */
export interface Viewer extends Scope {
  port: Runtime.Port;
  tabId: number;
  /** Aborts when the page goes away. */
  signal: AbortSignal;
  lastState?: string;
}

export const viewers = new Set<Viewer>();

export function post(port: Runtime.Port, message: BackgroundToPage): void {
  try {
    port.postMessage(message);
  } catch {
    // The page has gone, and its disconnect event is on its way.
  }
}

function viewOf(lock: Lock, ruled: boolean): LockView {
  const { id, aek, pek, expiresAt, audiences, tokens, confirmation, clockOffset } = lock;
  return {
    id,
    aek,
    pek,
    expiresAt,
    audiences,
    tokens: tokens.map(({ raw }) => raw),
    confirmation: confirmation.token,
    freshFrom: confirmation.signedAt,
    freshUntil: freshUntil(lock),
    joined: siteSettings(lock.origin).placement === 'joined',
    ruled,
    // An offset that was learnt while the rules were being written is not in this confirmation yet.
    clockOffset: confirmation.offset === clockOffset ? clockOffset : null,
  };
}

export function pushState(viewer: Viewer, isRuled: (lock: Lock) => boolean): void {
  const locks = locksOf(viewer).map((lock) => viewOf(lock, isRuled(lock)));
  const state = JSON.stringify(locks);
  if (state === viewer.lastState) return;
  viewer.lastState = state;
  post(viewer.port, { type: 'state', locks });
}
