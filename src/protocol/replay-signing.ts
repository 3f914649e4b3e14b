import * as v from 'valibot';
import { endpoint } from './endpoint.ts';

export interface ReplayConfirmations {
  fresh: string;
  /** By the same key, and out of date by more than any allowance for skew. */
  stale: string;
}

/** Null when no live lock has this token bound. Fails with `denied` when the URL is not on one of its audiences. */
export const confirmForReplay = endpoint<ReplayConfirmations | null>()(
  'confirm-for-replay',
  v.object({ url: v.string(), accessToken: v.string() }),
);
