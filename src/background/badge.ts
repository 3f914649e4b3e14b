import browser from 'webextension-polyfill';
import type { Trouble } from '../protocol/lock-endpoints.ts';
import type { Coverage } from './network/coverage.ts';
import { keepsBeingRefused } from './network/responses.ts';

const BADGES = {
  none: { text: '', color: '#116b3c', title: 'name' },
  locked: { text: '✓', color: '#116b3c', title: 'badgeLocked' },
  trouble: { text: '!', color: '#b02020', title: 'badgeTrouble' },
} as const;

const shown = new Map<number, keyof typeof BADGES>();

export function troubleOf({ lock, tabs, ruledTabs }: Coverage, tabId: number): Trouble | null {
  if (keepsBeingRefused(lock)) return 'refused';
  return tabs.includes(tabId) && !ruledTabs.includes(tabId) ? 'shadowed' : null;
}

/** The browser clears a tab's badge when the tab navigates. */
export function forgetBadge(tabId: number): void {
  shown.delete(tabId);
}

export function showBadges(coverages: readonly Coverage[], tabIds: readonly number[]): void {
  for (const tabId of new Set([...tabIds, ...shown.keys(), ...coverages.flatMap(({ tabs }) => tabs)])) {
    const here = coverages.filter(({ tabs }) => tabs.includes(tabId));
    const kind = here.some((coverage) => troubleOf(coverage, tabId)) ? 'trouble' : here.length > 0 ? 'locked' : 'none';
    if (shown.get(tabId) === kind) continue;
    shown.set(tabId, kind);
    const { text, color, title } = BADGES[kind];
    Promise.all([
      browser.action.setBadgeText({ tabId, text }),
      browser.action.setBadgeBackgroundColor({ tabId, color }),
      browser.action.setTitle({ tabId, title: browser.i18n.getMessage(title) }),
    ]).catch(() => shown.delete(tabId));
  }
}
