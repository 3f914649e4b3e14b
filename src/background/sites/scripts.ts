import browser, { type Scripting } from 'webextension-polyfill';
import bridgeScript from '../../content/bridge/index.ts?iife';
import pageScript from '../../content/page/index.ts?iife';
import { isEnabledByDefault, isSecureOrigin, permissionFor, webOrigin } from '../../lock/origins.ts';
import { createQueue } from '../queue.ts';
import { openedSettings } from '../settings-store.ts';
import { hasAccess } from './access.ts';

const LOOPBACK = ['*://127.0.0.1/*', '*://localhost/*'];
/** A tab that is frozen, or shows a dialog, runs our scripts only when it wakes. Nobody waits for that. */
const JOIN_WAIT_MS = 2000;
const inTurn = createQueue();

/** Firefox cannot name a port, so there other ports get the script, and their calls are denied. */
export function patternFor(origin: string): string {
  if (import.meta.env.FIREFOX) return permissionFor(origin);
  const { protocol, hostname, port } = new URL(origin);
  return `${protocol}//${hostname}:${port || (protocol === 'https:' ? 443 : 80)}/*`;
}

async function wantedPatterns(): Promise<{ matches: string[]; excludeMatches: string[] }> {
  const matches = new Set(LOOPBACK);
  const excludeMatches: string[] = [];
  for (const [origin, { enabled }] of Object.entries(openedSettings().settings.sites)) {
    if (isEnabledByDefault(origin)) {
      if (!enabled && !import.meta.env.FIREFOX) excludeMatches.push(patternFor(origin));
    } else if (enabled && isSecureOrigin(origin) && (await hasAccess([origin]))) matches.add(patternFor(origin));
  }
  return { matches: [...matches].sort(), excludeMatches: excludeMatches.sort() };
}

/** Registers the scripts for exactly the enabled sites. The browser keeps them when a permission goes, so we must not. */
export function registerScripts(): Promise<void> {
  return inTurn(async () => {
    const patterns = await wantedPatterns();
    const shared = { ...patterns, runAt: 'document_start', allFrames: true } as const;
    const scripts: Scripting.RegisteredContentScript[] = [
      { id: 'bridge', js: [bridgeScript], ...shared },
      { id: 'page', js: [pageScript], world: 'MAIN', ...shared },
    ];
    const registered = await browser.scripting.getRegisteredContentScripts({ ids: scripts.map(({ id }) => id) });
    const summary = ({ matches = [], excludeMatches = [] }: Partial<Scripting.RegisteredContentScript>): string =>
      `${matches.toSorted()} ${excludeMatches.toSorted()}`;
    if (registered.length === scripts.length) {
      if (summary(registered[0] ?? {}) !== summary(patterns)) await browser.scripting.updateContentScripts(scripts);
      return;
    }
    if (registered.length > 0)
      await browser.scripting.unregisterContentScripts({ ids: registered.map(({ id }) => id) });
    await browser.scripting.registerContentScripts(scripts);
  });
}

async function joinTab(tabId: number, isChosen: (origin: string) => boolean): Promise<void> {
  const frames = (await browser.webNavigation.getAllFrames({ tabId })) ?? [];
  await Promise.allSettled(
    frames.map(async (frame) => {
      const origin = webOrigin(frame.url);
      if (!origin || !isChosen(origin)) return;
      // A frame may move to another site meanwhile. A document cannot, but older Firefox has no id for one.
      const { frameId, documentId } = frame as { frameId: number; documentId?: string };
      const target = { tabId, ...(documentId ? { documentIds: [documentId] } : { frameIds: [frameId] }) };
      // The bridge goes first, as the page may call the API the moment that it arrives.
      await browser.scripting.executeScript({ target, injectImmediately: true, files: [bridgeScript] });
      await browser.scripting.executeScript({ target, injectImmediately: true, files: [pageScript], world: 'MAIN' });
    }),
  );
}

/** Registered scripts join a page only as it loads. This brings them to the pages that are open already. */
export async function joinOpenPages(isChosen: (origin: string) => boolean): Promise<void> {
  const tabs = await browser.tabs.query({ discarded: false });
  const joined = Promise.allSettled(tabs.map(({ id }) => id !== undefined && joinTab(id, isChosen)));
  await Promise.race([joined, new Promise((resolve) => setTimeout(resolve, JOIN_WAIT_MS))]);
}
