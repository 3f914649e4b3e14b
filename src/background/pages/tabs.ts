import browser, { type Runtime } from 'webextension-polyfill';
import { webOrigin } from '../../lock/origins.ts';
import type { Lock, Scope } from '../locks.ts';
import { hasAccess } from '../sites/access.ts';

/** A connected page or frame. */
export interface Viewer extends Scope {
  port: Runtime.Port;
  tabId: number;
  /** Aborts when the page goes away. */
  signal: AbortSignal;
  /** The locks as the page last heard of them, in JSON. */
  lastState?: string;
}

export interface TabFrames {
  id: number;
  incognito: boolean;
  topOrigin: string | null;
  origins: string[];
  /** Origins that our rules can act for, in the tab or on their way into it. */
  permitted: string[];
}

export interface Coverage {
  lock: Lock;
  /** The tabs that show the lock's page. */
  tabs: number[];
  /** Those of them in which the network layer acts. */
  ruledTabs: number[];
  /** Whether it also acts for the site's service and shared workers, which have no tab. */
  ruledWithoutTab: boolean;
}

export type Badge = 'none' | 'locked' | 'trouble';

/** All that the worker knows of tabs and frames. It is in memory only: a new worker reads it from the browser again. */
class Tabs {
  /** Where each lock acts, as of the last change of rules. */
  coverages: readonly Coverage[] = [];
  /** The badge that each tab shows. */
  readonly badges = new Map<number, Badge>();

  readonly #viewers = new Set<Viewer>();
  readonly #surveyed = new Map<number, TabFrames>();
  /** Tabs to read again in the next survey. Null before the first, which reads them all. */
  #outdated: Set<number> | null = null;
  /** By tab and frame, the origin that a navigation under way leads to. */
  readonly #arriving = new Map<number, Map<number, string>>();

  get viewers(): Viewer[] {
    return [...this.#viewers];
  }

  connect(viewer: Viewer): void {
    this.#viewers.add(viewer);
    this.markOutdated(viewer.tabId);
  }

  disconnect(viewer: Viewer): void {
    this.#viewers.delete(viewer);
    this.markOutdated(viewer.tabId);
  }

  /** Notes where a frame is going, so that a rule can stand down before the new page runs. No URL: it has arrived. */
  noteNavigation(tabId: number, frameId: number, url?: string): void {
    const frames = this.#arriving.get(tabId) ?? new Map<number, string>();
    const origin = webOrigin(url);
    if (origin) frames.set(frameId, origin);
    else frames.delete(frameId);
    if (frames.size > 0) this.#arriving.set(tabId, frames);
    else this.#arriving.delete(tabId);
    this.markOutdated(tabId);
  }

  /** The tab has closed or shows a new top-level page. The browser drops its badge and its unfinished frames. */
  noteReset(tabId: number): void {
    this.#arriving.delete(tabId);
    this.badges.delete(tabId);
    this.markOutdated(tabId);
  }

  markOutdated(tabId: number): void {
    this.#outdated?.add(tabId);
  }

  /** Asks the browser. Null for a tab that has closed. */
  async read(id: number): Promise<TabFrames | null> {
    try {
      const [tab, all] = await Promise.all([browser.tabs.get(id), browser.webNavigation.getAllFrames({ tabId: id })]);
      const frames = (all ?? []).filter(
        (frame) => (frame as { documentLifecycle?: string }).documentLifecycle !== 'cached',
      );
      const origins = [...new Set(frames.flatMap(({ url }) => webOrigin(url) ?? []))];
      const candidates = [...new Set([...origins, ...(this.#arriving.get(id)?.values() ?? [])])];
      const granted = await Promise.all(candidates.map((origin) => hasAccess([origin])));
      const topOrigin = webOrigin(frames.find(({ frameId }) => frameId === 0)?.url);
      // Opening the popup grants the top-level site through activeTab, which `permissions.contains` does not report.
      const permitted = candidates.filter((origin, index) => granted[index] || origin === topOrigin);
      return { id, incognito: tab.incognito, topOrigin, origins, permitted };
    } catch {
      this.#arriving.delete(id);
      return null;
    }
  }

  /** Every tab. Only those that have changed since the last survey are read again. */
  async survey(): Promise<TabFrames[]> {
    const outdated = this.#outdated;
    this.#outdated = new Set();
    const ids = outdated ? [...outdated] : (await browser.tabs.query({})).flatMap(({ id }) => id ?? []);
    await Promise.all(
      ids.map(async (id) => {
        const tab = await this.read(id);
        if (tab) this.#surveyed.set(id, tab);
        else this.#surveyed.delete(id);
      }),
    );
    return [...this.#surveyed.values()];
  }

  forgetSurvey(): void {
    this.#outdated = null;
    this.#surveyed.clear();
  }

  isPrivate(tabId: number): boolean {
    return this.#surveyed.get(tabId)?.incognito ?? false;
  }
}

export const tabs = new Tabs();
