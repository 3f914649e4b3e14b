import browser from 'webextension-polyfill';
import { isSecureOrigin, permissionFor } from '../../lock/origins.ts';
import type { SiteState } from '../../protocol/lock-endpoints.ts';
import { siteSettings } from '../settings-store.ts';

export function hasAccess(origins: readonly string[]): Promise<boolean> {
  return browser.permissions.contains({ origins: origins.map(permissionFor) }).catch(() => false);
}

/** A site is on only when the user said so here and the browser still grants access to it. */
export async function siteState(origin: string): Promise<SiteState['state']> {
  if (!isSecureOrigin(origin)) return 'insecure';
  const { blocked, enabled } = siteSettings(origin);
  if (blocked) return 'blocked';
  return enabled && (await hasAccess([origin])) ? 'on' : 'off';
}
