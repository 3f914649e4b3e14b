// Runs in the page's own world, before its first script. The page can change all of it, so it holds no secret.
import { createApi } from './api.ts';
import { listenToBridge } from './channel.ts';
import { retryRefusedMedia } from './retry-media.ts';
import { wrapFetch } from './wrap-fetch.ts';
import { wrapXhr } from './wrap-xhr.ts';

if (!Object.hasOwn(window, 'countersign')) {
  Object.defineProperty(window, 'countersign', { value: createApi(), enumerable: true, configurable: true });
  listenToBridge();
  wrapFetch();
  wrapXhr();
  retryRefusedMedia();
}
