// What the workbench needs of the worker: the context menu, the test key, and the options page.
import browser, { type Menus } from 'webextension-polyfill';
import {
  type BackgroundToWorkbench,
  getTestKey,
  openOptions,
  setTestKey,
  takeSelection,
} from '../protocol/workbench-endpoints.ts';
import { serve } from './serve.ts';

const ITEM = 'inspect-in-workbench';
/** Locks share session storage and its quota, so a selection may take only a little of it. */
const MAX_CHARACTERS = 1_000_000;

const storageKey = (id: string): string => `workbench:selection:${id}`;

/** The text goes through memory: in the tab's address, a token would enter the history. */
async function openWorkbench({ selectionText, linkUrl }: Menus.OnClickData): Promise<void> {
  const id = crypto.randomUUID();
  const text = [linkUrl, selectionText].filter(Boolean).join('\n\n').slice(0, MAX_CHARACTERS);
  await browser.storage.session.set({ [storageKey(id)]: text });
  await browser.tabs.create({ url: browser.runtime.getURL(`src/ui/workbench/index.html#${id}`) });
}

async function createItem(): Promise<void> {
  await browser.contextMenus.removeAll();
  browser.contextMenus.create({ id: ITEM, title: 'Inspect tokens with Countersign', contexts: ['selection', 'link'] });
}

function offerContextMenu(): void {
  browser.runtime.onInstalled.addListener(createItem);
  browser.runtime.onStartup.addListener(createItem);
  // Firefox for Android has no context menus.
  browser.contextMenus?.onClicked.addListener((click) => {
    if (click.menuItemId === ITEM) void openWorkbench(click);
  });

  serve(takeSelection, async (id) => {
    const { [storageKey(id)]: text } = await browser.storage.session.get(storageKey(id));
    await browser.storage.session.remove(storageKey(id));
    return typeof text === 'string' ? text : null;
  });
}

const STORAGE_KEY = 'workbench:test-key';

/** Session storage is in memory: it outlives the worker, and ends with the browser. */
function keepTestKey(): void {
  serve(getTestKey, async () => {
    const { [STORAGE_KEY]: text } = await browser.storage.session.get(STORAGE_KEY);
    return typeof text === 'string' ? text : null;
  });

  serve(setTestKey, async (text) => {
    await browser.storage.session.set({ [STORAGE_KEY]: text });
    // Rejects when none of our pages listens, which is fine.
    browser.runtime.sendMessage({ event: 'test-key-changed' } satisfies BackgroundToWorkbench).catch(() => {});
  });
}

export function serveWorkbench(): void {
  offerContextMenu();
  keepTestKey();
  serve(openOptions, () => browser.runtime.openOptionsPage());
}
