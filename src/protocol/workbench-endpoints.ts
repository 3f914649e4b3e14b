import * as v from 'valibot';
import { endpoint } from './endpoint.ts';

export const MAX_KEY_CHARACTERS = 20_000;

/** The test key, as the text that was generated or imported. Null when there is none. */
export const getTestKey = endpoint<string | null>()('get-test-key', v.null());

export const setTestKey = endpoint()(
  'set-test-key',
  v.nullable(v.pipe(v.string(), v.maxLength(MAX_KEY_CHARACTERS, 'This is too long to be a key.'))),
);

/** What the context menu left for a workbench tab under this id. It is given out once. */
export const takeSelection = endpoint<string | null>()('take-selection', v.pipe(v.string(), v.uuid()));

/** Firefox lets no DevTools page open the options by itself. */
export const openOptions = endpoint()('open-options', v.null());

export interface BackgroundToWorkbench {
  event: 'test-key-changed';
}
