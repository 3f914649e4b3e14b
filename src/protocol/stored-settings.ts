// Each setting and each site has a storage key of its own, so a damaged or refused write costs only that one.
import * as v from 'valibot';
import { ConfirmationLife, defaultSettings, Issuers, Origin, type Settings, Site, TrustSettings } from './settings.ts';

const SITE_PREFIX = 'site:';

export function siteKey(origin: string): string {
  return SITE_PREFIX + origin;
}

export interface OpenedSettings {
  settings: Settings;
  /** Keys that could not be read. They stay in storage until that setting is saved again. */
  damaged: string[];
}

/** Format 2 added the key `issuers`, so format 1 opens with none. */
export function openSettings(stored: Record<string, unknown>): OpenedSettings {
  const settings = defaultSettings();
  const damaged: string[] = [];
  for (const [key, value] of Object.entries(stored)) {
    if (key === 'confirmationLifeSeconds') {
      if (v.is(ConfirmationLife, value)) settings.confirmationLifeSeconds = value;
      else damaged.push(key);
    } else if (key === 'trust') {
      if (v.is(TrustSettings, value)) settings.trust = value;
      else damaged.push(key);
    } else if (key === 'issuers') {
      if (v.is(Issuers, value)) settings.issuers = value;
      else damaged.push(key);
    } else if (key.startsWith(SITE_PREFIX)) {
      const origin = key.slice(SITE_PREFIX.length);
      if (v.is(Origin, origin) && v.is(Site, value)) settings.sites[origin] = value;
      else damaged.push(key);
    }
  }
  return { settings, damaged };
}

export function toStored({ sites = {}, ...rest }: Partial<Settings>): Record<string, unknown> {
  return { ...rest, ...Object.fromEntries(Object.entries(sites).map(([origin, site]) => [siteKey(origin), site])) };
}
