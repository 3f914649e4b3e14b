import { appLockHolder } from './app-lock/holder.ts';
import { dpopHolder } from './dpop/holder.ts';
import type { KeyHolder, SchemeName } from './holder.ts';

export const holders: Record<SchemeName, KeyHolder> = { 'app-lock': appLockHolder, dpop: dpopHolder };

/** For a page that names none. */
export const DEFAULT_SCHEME: SchemeName = 'app-lock';
