import { signal } from '@preact/signals';
import browser from 'webextension-polyfill';
import { type BackgroundToWorkbench, getTestKey, setTestKey } from '../../../protocol/workbench-endpoints.ts';
import { ask } from '../../kit/ask.ts';
import { engine } from '../engine/client.ts';
import type { DraftText } from '../engine/signing.ts';
import { showFailure } from '../state.ts';

type About = Awaited<ReturnType<typeof engine.aboutKey>>;

/** Every panel and workbench shares it, until the browser closes. */
export const testKey = signal<(About & { text: string }) | null>(null);

async function load(): Promise<void> {
  const text = await ask(getTestKey, null);
  testKey.value = text === null ? null : { text, ...(await engine.aboutKey(text)) };
}

/** Text that is no key is refused, and the old key stays. */
export async function saveTestKey(text: string | null): Promise<void> {
  if (text !== null) await engine.aboutKey(text);
  await ask(setTestKey, text);
  await load();
}

export async function generateTestKey(draft: DraftText): Promise<void> {
  await saveTestKey(await engine.generateKey(draft));
}

browser.runtime.onMessage.addListener((message: unknown) => {
  if ((message as Partial<BackgroundToWorkbench> | null)?.event === 'test-key-changed') load().catch(showFailure);
  return undefined;
});
load().catch(showFailure);
