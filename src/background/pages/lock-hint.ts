// A page's first script runs before the worker can tell it of any lock. So that no request waits for nothing, a page
// assumes that it has none, unless a hint from here says otherwise.
import browser from 'webextension-polyfill';
import hintScript from '../../content/hint/index.ts?iife';
import { WAKE_UP } from '../../protocol/page-messages.ts';
import type { Lock } from '../locks.ts';
import { openedSettings } from '../settings-store.ts';
import { patternFor } from '../sites/scripts.ts';
import type { Coverage } from './tabs.ts';

const ID = 'lock-hint';

/** Null when unknown: the script outlives the worker that registered it. */
let hinted: string | null = null;
const announced = new WeakSet<Lock>();

/**
 * For pages that are yet to load. A script is registered by address alone, so a hint at the lock of a private window or
 * of an embedded site would tell the site's other pages of it. Frames and private pages always expect a lock instead.
 */
async function registerHint(locks: readonly Lock[]): Promise<void> {
  const ordinary = locks.filter(({ origin, topOrigin, incognito }) => origin === topOrigin && !incognito);
  // A standing lock starts only when a page connects.
  const standing = Object.entries(openedSettings().settings.sites).filter(([, site]) => site.standing && site.enabled);
  const origins = [...ordinary.map(({ origin }) => origin), ...standing.map(([origin]) => origin)];
  const matches = [...new Set(origins.map(patternFor))].sort();
  if (hinted === matches.join()) return;
  hinted = null;
  const [registered] = await browser.scripting.getRegisteredContentScripts({ ids: [ID] });
  if (matches.length === 0) {
    if (registered) await browser.scripting.unregisterContentScripts({ ids: [ID] });
  } else if (!registered) {
    await browser.scripting.registerContentScripts([
      { id: ID, js: [hintScript], matches, runAt: 'document_start', persistAcrossSessions: false },
    ]);
  } else if (registered.matches?.toSorted().join() !== matches.join()) {
    await browser.scripting.updateContentScripts([{ id: ID, matches, persistAcrossSessions: false }]);
  }
  hinted = matches.join();
}

export async function hintAtLocks(coverages: readonly Coverage[]): Promise<void> {
  for (const { lock, tabs } of coverages) {
    if (announced.has(lock)) continue;
    announced.add(lock);
    // For pages that are open. Not awaited: a frozen tab answers only when it thaws.
    for (const tabId of tabs) browser.tabs.sendMessage(tabId, WAKE_UP + lock.origin).catch(() => {});
  }
  // A failure is tried again by the next run, and must not keep the rules from being written.
  await registerHint(coverages.map(({ lock }) => lock)).catch(() => {});
}
