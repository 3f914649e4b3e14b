// Every listener is added in the worker's first turn: the browser wakes it only for those.
import browser from 'webextension-polyfill';
import { isEnabledByDefault } from '../lock/origins.ts';
import { serveDecisions } from './approval.ts';
import { serveLocks } from './lock-endpoints.ts';
import { interceptRequests } from './network/blocking-headers.ts';
import { acceptPages } from './pages/connections.ts';
import { followNavigation } from './pages/navigation.ts';
import { reconcile } from './reconcile.ts';
import { serveReplay } from './replay.ts';
import { restored } from './restore.ts';
import { enforceSiteAccess, serveSettings, serveTurningOn } from './sites/choices.ts';
import { joinOpenPages, registerScripts } from './sites/scripts.ts';
import { serveWorkbench } from './workbench.ts';

async function welcome(): Promise<void> {
  await restored;
  await registerScripts();
  await joinOpenPages(isEnabledByDefault);
  await browser.tabs.create({ url: browser.runtime.getURL('src/ui/welcome/index.html') });
}

acceptPages();
followNavigation();
enforceSiteAccess();
serveTurningOn();
serveDecisions();
serveLocks();
serveSettings();
serveReplay();
serveWorkbench();
for (const event of [browser.alarms.onAlarm, browser.runtime.onInstalled, browser.runtime.onStartup]) {
  event.addListener(() => void reconcile());
}
browser.runtime.onInstalled.addListener(({ reason }) => reason === 'install' && void welcome());

if (import.meta.env.FIREFOX) interceptRequests();
// The settings can hold a JWT secret, and content scripts have no use for them.
else chrome.storage.local.setAccessLevel({ accessLevel: 'TRUSTED_CONTEXTS' }).catch(() => {});
