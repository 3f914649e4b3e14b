import type { Countersign } from '../protocol/page-api.ts';

export type { Countersign, CountersignError, ErrorCode, Lock, LockRequest } from '../protocol/page-api.ts';

declare global {
  interface Window {
    /** Present only when the extension is installed and the user has enabled it for this origin. */
    readonly countersign?: Countersign;
  }
}

/** The extension's API, or null without it, as on a server. It is there before the page's first script: do not poll. */
export function detectCountersign(): Countersign | null {
  const found = typeof window === 'undefined' ? undefined : window.countersign;
  // An element with this id also shows up on window.
  return typeof found?.requestLock === 'function' ? found : null;
}
