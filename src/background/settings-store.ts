import browser from 'webextension-polyfill';
import { isEnabledByDefault } from '../lock/origins.ts';
import type { BackgroundToUi } from '../protocol/endpoint.ts';
import { Failure } from '../protocol/result.ts';
import {
  defaultSettings,
  type OpenedSettings,
  openSettings,
  SETTINGS_VERSION,
  type Settings,
  type Site,
  siteKey,
  toStored,
} from '../protocol/settings.ts';
import { createQueue } from './queue.ts';

let opened: OpenedSettings = { settings: defaultSettings(), damaged: [] };
const inTurn = createQueue();
const listeners: (() => Promise<void>)[] = [];

export async function loadSettings(): Promise<void> {
  try {
    opened = openSettings(await browser.storage.local.get(null));
  } catch {
    opened = { ...opened, damaged: ['storage'] };
  }
}

export function openedSettings(): OpenedSettings {
  return opened;
}

export function siteSettings(origin: string): Site {
  const unset: Site = { enabled: isEnabledByDefault(origin), blocked: false, placement: 'query', remembered: [] };
  return opened.settings.sites[origin] ?? unset;
}

/** A change resolves only once its listeners have applied it. */
export function onSettingsChange(listener: () => Promise<void>): void {
  listeners.push(listener);
}

async function commit(write: () => Promise<void>): Promise<void> {
  await inTurn(async () => {
    await write().catch((error: Error) => {
      throw new Failure(
        'unavailable',
        `The browser could not save this (${error.message}). Your other settings are unchanged. Free some space, then try again.`,
      );
    });
    await loadSettings();
  });
  await Promise.all(listeners.map((listener) => listener()));
  // Rejects when none of our pages is open, which is fine.
  browser.runtime.sendMessage({ event: 'settings-changed' } satisfies BackgroundToUi).catch(() => {});
}

function store(changes: Partial<Settings>): Promise<void> {
  return browser.storage.local.set(toStored({ ...changes, version: SETTINGS_VERSION }));
}

export function writeSettings(changes: Partial<Settings>): Promise<void> {
  return commit(() => store(changes));
}

export function writeSite(origin: string, change: Partial<Site>): Promise<void> {
  return commit(() => store({ sites: { [origin]: { ...siteSettings(origin), ...change } } }));
}

export function removeSite(origin: string): Promise<void> {
  return commit(() => browser.storage.local.remove(siteKey(origin)));
}
