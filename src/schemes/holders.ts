import { appLockHolder } from './app-lock/holder.ts';
import type { KeyHolder, SchemeName } from './holder.ts';

export const holders: Record<SchemeName, KeyHolder> = { 'app-lock': appLockHolder };

/** For a page that names none. */
export const DEFAULT_SCHEME: SchemeName = 'app-lock';
