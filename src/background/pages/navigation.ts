import browser from 'webextension-polyfill';
import { allLocks, endLock } from '../locks.ts';
import { reconcile } from '../reconcile.ts';
import { restored } from '../restore.ts';
import { tabs } from './tabs.ts';

async function reconcileIfLocked(): Promise<void> {
  await restored;
  if (allLocks().length > 0) await reconcile();
}

/** A private lock ends with the last private window, as that mode's cookies do. */
async function endOrphanedPrivateLocks(): Promise<void> {
  await restored;
  const privateLocks = allLocks().filter(({ incognito }) => incognito);
  if (privateLocks.length === 0 || (await browser.windows.getAll()).some(({ incognito }) => incognito)) return;
  await Promise.all(privateLocks.map(endLock));
  await reconcile();
}

export function followNavigation(): void {
  const { onBeforeNavigate, onCommitted, onErrorOccurred } = browser.webNavigation;
  onBeforeNavigate.addListener(({ tabId, frameId, url }) => {
    tabs.noteNavigation(tabId, frameId, url);
    void reconcileIfLocked();
  });
  onErrorOccurred.addListener(({ tabId, frameId }) => {
    tabs.noteNavigation(tabId, frameId);
    void reconcileIfLocked();
  });
  const reset = (tabId: number): void => {
    tabs.noteReset(tabId);
    void reconcileIfLocked();
  };
  onCommitted.addListener(({ tabId, frameId }) => {
    if (frameId === 0) return reset(tabId);
    tabs.noteNavigation(tabId, frameId);
    void reconcileIfLocked();
  });
  browser.tabs.onRemoved.addListener(reset);
  browser.windows.onRemoved.addListener(() => void endOrphanedPrivateLocks());
}
