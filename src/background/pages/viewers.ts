import type { Runtime } from 'webextension-polyfill';
import { viewOf } from '../../lock/held-lock.ts';
import type { BackgroundToPage } from '../../protocol/page-messages.ts';
import type { Scope } from '../locks/scope.ts';
import { type Lock, locksOf } from '../locks/store.ts';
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

export function pushState(viewer: Viewer, isRuled: (lock: Lock) => boolean): void {
  const joined = siteSettings(viewer.origin).placement === 'joined';
  const locks = locksOf(viewer).map((lock) => viewOf(lock, { joined, ruled: isRuled(lock) }));
  const state = JSON.stringify(locks);
  if (state === viewer.lastState) return;
  viewer.lastState = state;
  post(viewer.port, { type: 'state', locks });
}
