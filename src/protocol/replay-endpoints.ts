import * as v from 'valibot';
import { endpoint } from './endpoint.ts';

/** A message to the worker may hold 64 MB, and base64 adds a third. */
const MAX_BODY_CHARACTERS = 40_000_000;

const WebUrl = v.pipe(v.string(), v.regex(/^https?:\/\//, 'It must start with http:// or https://.'), v.url());
const Id = v.pipe(v.string(), v.uuid());

const Outgoing = v.object({
  id: Id,
  method: v.string(),
  url: WebUrl,
  headers: v.array(v.pipe(v.tuple([v.string(), v.string()]), v.readonly())),
  /** In base64. */
  body: v.nullable(
    v.pipe(v.string(), v.maxLength(MAX_BODY_CHARACTERS, 'It is larger than 30 MB. Use the command line.')),
  ),
});
export type Outgoing = v.InferOutput<typeof Outgoing>;

export interface Answered {
  /** What the browser says it sent, or null where it did not say. */
  sent: Pick<Outgoing, 'url' | 'headers'> | null;
  status: number;
  headers: Outgoing['headers'];
  /** In base64. */
  body: string;
  truncated: boolean;
}

/** Sends one request, with none of the browser's cookies, and follows no redirect. */
export const sendReplay = endpoint<Answered>()('send-replay', Outgoing);

export const cancelReplay = endpoint()('cancel-replay', Id);

/** Those of the origins that the browser does not let us reach. */
export const lackingAccess = endpoint<string[]>()('lacking-access', v.array(WebUrl));

/** Opens a window that asks for access to the origins, for pages that cannot ask by themselves. */
export const openAccessPrompt = endpoint()('open-access-prompt', v.array(WebUrl));

export interface ReplayConfirmations {
  fresh: string;
  /** By the same key, and out of date by more than any allowance for skew. */
  stale: string;
}

/** Null when no live lock has this token bound. Fails with `denied` when the URL is not on one of its audiences. */
export const confirmForReplay = endpoint<ReplayConfirmations | null>()(
  'confirm-for-replay',
  v.object({
    url: v.string(),
    accessToken: v.nullable(v.string()),
    // For a proof that names its request. Its token may be opaque or absent, so `keyId` finds the lock.
    method: v.optional(v.string()),
    keyId: v.nullish(v.string()),
    nonce: v.optional(v.string()),
  }),
);
