import browser from 'webextension-polyfill';
import { type BackgroundToWorkbench, getTestKey, setTestKey } from '../../protocol/workbench-endpoints.ts';
import { serve } from '../serve.ts';

const STORAGE_KEY = 'workbench:test-key';

/** Session storage is in memory: it outlives the worker, and ends with the browser. */
export function keepTestKey(): void {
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
