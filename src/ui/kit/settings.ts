import { type ReadonlySignal, signal } from '@preact/signals';
import browser from 'webextension-polyfill';
import type { BackgroundToUi } from '../../protocol/endpoint.ts';
import type { OpenedSettings } from '../../protocol/settings.ts';
import { getSettings } from '../../protocol/settings.ts';
import { ask } from './ask.ts';

/** The stored settings, kept current. Null until they have loaded. */
export function watchSettings(): ReadonlySignal<OpenedSettings | null> {
  const opened = signal<OpenedSettings | null>(null);
  const load = async (): Promise<void> => {
    opened.value = await ask(getSettings, null);
  };
  browser.runtime.onMessage.addListener((message: unknown) => {
    if ((message as Partial<BackgroundToUi> | null)?.event === 'settings-changed') void load();
    return undefined;
  });
  void load();
  return opened;
}
