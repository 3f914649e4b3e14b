import browser from 'webextension-polyfill';
import { storedLocks } from './locks.ts';
import { denials, prompts } from './prompts.ts';
import { loadSettings } from './settings-store.ts';

let done = false;

async function restore(): Promise<void> {
  const [session] = await Promise.all([browser.storage.session.get(null).catch(() => ({})), loadSettings()]);
  for (const map of [storedLocks, prompts, denials]) map.restore(session);
  done = true;
}

/** Listeners are added as the worker starts, so each waits for this before it reads any state. */
export const restored = restore();

export function isRestored(): boolean {
  return done;
}
