import browser from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import { changeSite } from '../../protocol/settings-endpoints.ts';
import { ask } from './ask.ts';
import { t } from './text.ts';

/** Call it straight from a click: the browser asks the user only then. */
export function requestAccess(origins: readonly string[]): Promise<boolean> {
  return browser.permissions.request({ origins: [...new Set(origins.map(permissionFor))] });
}

export async function turnOn(origin: string): Promise<void> {
  // The setting is sent first, because the browser's own question can close the popup and end this script.
  const saved = ask(changeSite, { origin, change: { enabled: true, blocked: false } });
  const [granted] = await Promise.all([requestAccess([origin]), saved]);
  if (granted) return;
  await turnOff(origin);
  throw new Error(t('siteAccessRefused'));
}

export function turnOff(origin: string): Promise<void> {
  return ask(changeSite, { origin, change: { enabled: false } });
}
