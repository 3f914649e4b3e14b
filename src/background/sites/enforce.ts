import browser from 'webextension-polyfill';
import { isEnabledByDefault } from '../../lock/origins.ts';
import { allLocks, endLock } from '../locks/store.ts';
import { forgetTabs } from '../pages/frames.ts';
import { reconcile } from '../reconcile.ts';
import { restored } from '../restore.ts';
import { onSettingsChange, openedSettings, writeSite } from '../settings-store.ts';
import { hasAccess, siteState } from './access.ts';
import { registerScripts } from './scripts.ts';

async function enforce(): Promise<void> {
  await restored;
  for (const lock of allLocks()) {
    if ((await siteState(lock.origin)) !== 'on' || !(await hasAccess(lock.audiences))) await endLock(lock);
  }
  await Promise.all([reconcile(), registerScripts()]);
}

/** A site that is enabled but has no access would come on, unasked, when its host is granted as someone's audience. */
export async function turnOffSitesWithoutAccess(among: (origin: string) => boolean = () => true): Promise<void> {
  await restored;
  for (const [origin, { enabled }] of Object.entries(openedSettings().settings.sites)) {
    if (enabled && among(origin) && !isEnabledByDefault(origin) && !(await hasAccess([origin])))
      await writeSite(origin, { enabled: false });
  }
}

/** Keeps the locks and the scripts within what the settings and the browser's permissions allow. */
export function enforceSiteAccess(): void {
  const onPermissionChange = (): Promise<void> => {
    forgetTabs();
    return enforce();
  };
  browser.permissions.onAdded.addListener(() => void onPermissionChange());
  browser.permissions.onRemoved.addListener(() => void onPermissionChange().then(() => turnOffSitesWithoutAccess()));
  onSettingsChange(enforce);
  void enforce();
}
