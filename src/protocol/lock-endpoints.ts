import * as v from 'valibot';
import { endpoint } from './endpoint.ts';
import { LockMinutes, Origin, type SchemeName, Standing } from './settings.ts';

export interface Activity {
  accepted: number;
  refused: number;
  lastAt: number | null;
  /** Some requests of a burst may not have been counted. */
  sampled: boolean;
}

/** `refused`: an audience keeps saying no. `shadowed`: the network layer has stood down in this tab. */
export type Trouble = 'refused' | 'shadowed';

export interface LockSummary {
  id: string;
  scheme: SchemeName;
  origin: string;
  topOrigin: string;
  audiences: string[];
  expiresAt: number;
  activity: Activity;
  clockOffset: number;
  trouble: Trouble | null;
  inThisTab: boolean;
  remembered: boolean;
  /** The user started it from the popup. Revoking it ends that choice too. */
  standing: boolean;
}

export interface SiteState {
  origin: string;
  state: 'on' | 'off' | 'blocked' | 'insecure';
}

export interface Overview {
  /** Null on a page that extensions cannot reach. */
  site: SiteState | null;
  /** The user's standing choice for the site. */
  standing: Standing | null;
  frames: SiteState[];
  locks: LockSummary[];
}

export interface PromptView {
  scheme: SchemeName;
  origin: string;
  topOrigin: string;
  incognito: boolean;
  audiences: string[];
  reason: string;
  offerBlock: boolean;
}

export const getOverview = endpoint<Overview>()('get-overview', v.object({ tabId: v.number() }));

export const revokeLock = endpoint()('revoke-lock', v.object({ lockId: v.string() }));

export const getPrompt = endpoint<PromptView | null>()('get-prompt', v.object({ promptId: v.string() }));

export const approvePrompt = endpoint()(
  'approve-prompt',
  v.object({ promptId: v.string(), minutes: LockMinutes, remember: v.boolean() }),
);

export const denyPrompt = endpoint()('deny-prompt', v.object({ promptId: v.string(), block: v.boolean() }));

/** Sent as the browser's permission prompt opens. `site` is turned on, with `standing`, if all of `origins` are granted. */
export const expectAccess = endpoint()(
  'expect-access',
  v.object({ origins: v.array(v.string()), site: v.nullable(Origin), standing: v.optional(Standing) }),
);

/** Sent by a page that outlived the prompt. It resolves once the answer has taken effect. */
export const settleAccess = endpoint()('settle-access', v.object({ granted: v.boolean() }));
