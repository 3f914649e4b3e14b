import browser from 'webextension-polyfill';
import type { Trouble } from '../protocol/lock-endpoints.ts';
import { keepsBeingRefused } from './network/responses.ts';
import { type Coverage, tabs } from './pages/tabs.ts';

const BADGES = {
  none: { text: '', color: '#116b3c', title: 'name' },
  locked: { text: '✓', color: '#116b3c', title: 'badgeLocked' },
  trouble: { text: '!', color: '#b02020', title: 'badgeTrouble' },
} as const;

export function troubleOf({ lock, tabs: own, ruledTabs }: Coverage, tabId: number): Trouble | null {
  if (keepsBeingRefused(lock)) return 'refused';
  return own.includes(tabId) && !ruledTabs.includes(tabId) ? 'shadowed' : null;
}

export function showBadges(tabIds: readonly number[]): void {
  const { coverages, badges: shown } = tabs;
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
