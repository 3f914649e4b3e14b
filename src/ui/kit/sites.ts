import browser from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import { expectAccess, settleAccess } from '../../protocol/lock-endpoints.ts';
import { changeSite, type Standing } from '../../protocol/settings.ts';
import { ask } from './ask.ts';
import { t } from './text.ts';

/** The worker hears of the prompt first, because the prompt can close the popup and so end this script. */
async function prompt(origins: readonly string[], site: string | null, standing?: Standing): Promise<boolean> {
  const [, granted] = await Promise.all([
    ask(expectAccess, { origins: [...origins], site, standing }),
    browser.permissions.request({ origins: [...new Set(origins.map(permissionFor))] }),
  ]);
  if (site) await ask(settleAccess, { granted });
  return granted;
}

/** Call it straight from a click: the browser asks the user only then. */
export function requestAccess(origins: readonly string[]): Promise<boolean> {
  return prompt(origins, null);
}

/** Call it straight from a click. The audiences only share the browser's prompt: they are not turned on or approved. */
export async function turnOn(origin: string, audiences: readonly string[] = []): Promise<void> {
  if (!(await prompt([origin, ...audiences], origin))) throw new Error(t('siteAccessRefused'));
}

/** Call it straight from a click. It turns the site on as well. */
export async function startStanding(origin: string, standing: Standing): Promise<void> {
  if (!(await prompt([origin, ...standing.audiences], origin, standing))) throw new Error(t('approvalAccessRefused'));
}

export function turnOff(origin: string): Promise<void> {
  return ask(changeSite, { origin, change: { enabled: false } });
}
