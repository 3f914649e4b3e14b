// Which origins are in which tab. Kept only while there is a lock, and only in memory.
import browser from 'webextension-polyfill';
import { webOrigin } from '../../lock/origins.ts';
import { hasAccess } from '../sites/access.ts';

export interface TabFrames {
  id: number;
  incognito: boolean;
  topOrigin: string | null;
  origins: string[];
  /** Origins that our rules can act for, in the tab or on their way into it. */
  permitted: string[];
}

const known = new Map<number, TabFrames>();
const outdated = new Set<number>();
const arriving = new Map<number, Map<number, string>>();
let complete = false;

export async function readTab(id: number): Promise<TabFrames | null> {
  try {
    const [tab, all] = await Promise.all([browser.tabs.get(id), browser.webNavigation.getAllFrames({ tabId: id })]);
    const frames = (all ?? []).filter(
      (frame) => (frame as { documentLifecycle?: string }).documentLifecycle !== 'cached',
    );
    const origins = [...new Set(frames.flatMap(({ url }) => webOrigin(url) ?? []))];
    const candidates = [...new Set([...origins, ...(arriving.get(id)?.values() ?? [])])];
    const granted = await Promise.all(candidates.map((origin) => hasAccess([origin])));
    const topOrigin = webOrigin(frames.find(({ frameId }) => frameId === 0)?.url);
    return {
      id,
      incognito: tab.incognito,
      topOrigin,
      origins,
      // Opening the popup grants the top-level site through activeTab, which `permissions.contains` does not report.
      permitted: candidates.filter((origin, index) => granted[index] || origin === topOrigin),
    };
  } catch {
    // The tab has closed.
    arriving.delete(id);
    return null;
  }
}

export async function surveyTabs(): Promise<TabFrames[]> {
  if (!complete) {
    complete = true;
    for (const { id } of await browser.tabs.query({})) if (id !== undefined) outdated.add(id);
  }
  const ids = [...outdated];
  outdated.clear();
  await Promise.all(
    ids.map(async (id) => {
      const tab = await readTab(id);
      if (tab) known.set(id, tab);
      else known.delete(id);
    }),
  );
  return [...known.values()];
}

export function surveyedTab(id: number): TabFrames | undefined {
  return known.get(id);
}

export function markOutdated(tabId: number): void {
  if (complete) outdated.add(tabId);
}

export function forgetTabs(): void {
  complete = false;
  known.clear();
  outdated.clear();
}

/** Notes where a frame is going, so that a rule can stand down before the new page runs. No URL: it has arrived. */
export function noteNavigation(tabId: number, frameId: number, url?: string): void {
  const frames = arriving.get(tabId) ?? new Map<number, string>();
  const origin = webOrigin(url);
  if (origin) frames.set(frameId, origin);
  else frames.delete(frameId);
  if (frames.size > 0) arriving.set(tabId, frames);
  else arriving.delete(tabId);
  markOutdated(tabId);
}

/** A new top-level page, or none, takes the old one's unfinished frames with it. */
export function noteTabReset(tabId: number): void {
  arriving.delete(tabId);
  markOutdated(tabId);
}
