// Firefox's network layer. Unlike a rule, it sees exact origins and can wait for a fresh confirmation.
import browser, { type WebRequest } from 'webextension-polyfill';
import { webOrigin } from '../../lock/origins.ts';
import { urlHolds } from '../../lock/placement.ts';
import { locksOf, rotateIfDue } from '../locks/store.ts';
import { isRestored, restored } from '../restore.ts';

type Details = WebRequest.OnBeforeSendHeadersDetailsType & { frameAncestors?: { url: string }[] };

function addConfirmation(details: Details): WebRequest.BlockingResponse {
  const { url, requestHeaders = [], frameAncestors, incognito = false } = details;
  const origin = webOrigin(details.documentUrl ?? details.originUrl);
  const topOrigin = frameAncestors?.length ? webOrigin(frameAncestors.at(-1)?.url) : origin;
  if (!origin || !topOrigin) return {};
  const lock = locksOf({ origin, topOrigin, incognito }).find(
    ({ audiences, tokens }) => audiences.includes(webOrigin(url) ?? '') && tokens.some(({ raw }) => urlHolds(url, raw)),
  );
  if (!lock) return {};
  rotateIfDue(lock);
  const others = requestHeaders.filter(({ name }) => name.toLowerCase() !== 'authorization');
  return { requestHeaders: [...others, { name: 'Authorization', value: `confirmation ${lock.confirmation.token}` }] };
}

export function interceptRequests(): void {
  browser.webRequest.onBeforeSendHeaders.addListener(
    (details) => {
      if (details.method === 'OPTIONS' || details.type === 'main_frame' || details.type === 'sub_frame') return {};
      return isRestored() ? addConfirmation(details) : restored.then(() => addConfirmation(details));
    },
    { urls: ['https://*/*', 'http://*/*'] },
    ['blocking', 'requestHeaders'],
  );
}
