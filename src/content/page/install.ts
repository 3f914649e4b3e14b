// The page's half of a lock, for the extension's script and for the holder in `countersign/page`.
// Importing these modules does nothing, so that they can be loaded on a server too.
import type { Countersign } from '../../protocol/page-api.ts';
import { createApi } from './api.ts';
import { openChannel, type Transport } from './channel.ts';
import { wrapFetch } from './wrap-fetch.ts';
import { wrapXhr } from './wrap-xhr.ts';

export type { LockedResponse, Transport } from './channel.ts';

/** Call it once. It wraps whatever `fetch` and XHR are now, and acts on its own locks' tokens only, so copies can stack. */
export function installLocks(transport: Transport): Countersign {
  const api = createApi();
  openChannel(transport);
  wrapFetch();
  wrapXhr();
  return api;
}
