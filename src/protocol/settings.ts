import * as v from 'valibot';
import { endpoint } from './endpoint.ts';
import { LIMITS } from './limits.ts';

export const SETTINGS_VERSION = 2;
export const CONFIRMATION_LIFE = { min: 5, default: 60, max: 300 } as const;
export const LOCK_MINUTES = [15, 60, 240, 1440] as const;
export const DEFAULT_LOCK_MINUTES = 240;

export const Origin = v.pipe(
  v.string(),
  v.maxLength(300),
  v.check(
    (text) => /^https?:\/\/[\w.:[\]-]+$/.test(text) && URL.canParse(text) && new URL(text).origin === text,
    'Expected an exact origin, such as https://media.example',
  ),
);

export const LockMinutes = v.picklist(LOCK_MINUTES);

export const ConfirmationLife = v.pipe(
  v.number(),
  v.integer(),
  v.minValue(CONFIRMATION_LIFE.min),
  v.maxValue(CONFIRMATION_LIFE.max),
);

export const SchemeName = v.picklist(['app-lock', 'dpop'], "Expected 'app-lock' or 'dpop'");

export const Audiences = v.pipe(
  v.array(Origin, 'Expected a list of origins'),
  v.minLength(1, 'Name at least one origin'),
  v.maxLength(LIMITS.audiencesPerLock, `A lock can have ${LIMITS.audiencesPerLock} audiences at most`),
);

/** With no scheme, as in format 1, it is for an app lock. */
const Remembered = v.object({
  topOrigin: Origin,
  audiences: v.array(Origin),
  minutes: LockMinutes,
  scheme: v.optional(SchemeName),
});

/** A lock that the site's pages get without asking, because the user chose so in the popup. */
export const Standing = v.object({ scheme: SchemeName, audiences: Audiences });

export const Site = v.object({
  enabled: v.boolean(),
  blocked: v.boolean(),
  /** Where a confirmation goes when the access token is in the Bearer header only. */
  placement: v.picklist(['query', 'joined']),
  remembered: v.array(Remembered),
  standing: v.optional(v.nullable(Standing)),
});

export const TrustSettings = v.object({
  signers: v.array(v.string()),
  zauthKeys: v.string(),
  jwtKeys: v.array(v.string()),
  rpcUrl: v.string(),
});

/** Issuers whose keys are fetched without asking. Whether an address may be fetched is checked where it is used. */
export const Issuers = v.array(v.pipe(v.string(), v.maxLength(2000), v.regex(/^https?:\/\//i, 'Expected a URL')));

export const Settings = v.object({
  version: v.literal(SETTINGS_VERSION),
  confirmationLifeSeconds: ConfirmationLife,
  trust: TrustSettings,
  issuers: Issuers,
  sites: v.record(Origin, Site),
});

/** An export of any format, as the changes that importing it makes. Format 1 had no issuers, and leaves them alone. */
export function importedSettings(json: unknown) {
  return v.is(v.object({ version: v.literal(1) }), json)
    ? v.safeParse(v.omit(Settings, ['version', 'issuers']), json)
    : v.safeParse(Settings, json);
}

export type SchemeName = v.InferOutput<typeof SchemeName>;
export type Standing = v.InferOutput<typeof Standing>;
export type Site = v.InferOutput<typeof Site>;
export type TrustSettings = v.InferOutput<typeof TrustSettings>;
export type Settings = v.InferOutput<typeof Settings>;

export function defaultSettings(): Settings {
  return {
    version: SETTINGS_VERSION,
    confirmationLifeSeconds: CONFIRMATION_LIFE.default,
    trust: { signers: [], zauthKeys: '', jwtKeys: [], rpcUrl: '' },
    issuers: [],
    sites: {},
  };
}

// Each setting and each site has a storage key of its own, so a damaged or refused write costs only that one.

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

export const getSettings = endpoint<OpenedSettings>()('get-settings', v.null());

/** Replaces the settings that it names. Sites are merged in, one by one. */
export const saveSettings = endpoint()('save-settings', v.partial(Settings));

export const changeSite = endpoint()('change-site', v.object({ origin: Origin, change: v.partial(Site) }));

export const forgetSite = endpoint()('forget-site', v.object({ origin: Origin }));
