import * as v from 'valibot';
import { endpoint } from './endpoint.ts';
import { Origin, Settings, Site } from './settings.ts';
import type { OpenedSettings } from './stored-settings.ts';

export const getSettings = endpoint<OpenedSettings>()('get-settings', v.null());

/** Replaces the settings that it names. Sites are merged in, one by one. */
export const saveSettings = endpoint()('save-settings', v.partial(Settings));

export const changeSite = endpoint()('change-site', v.object({ origin: Origin, change: v.partial(Site) }));

export const forgetSite = endpoint()('forget-site', v.object({ origin: Origin }));
