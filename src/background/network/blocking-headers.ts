// Firefox's network layer. Unlike a rule, it sees exact origins and can wait for a fresh confirmation.
import browser, { type WebRequest } from 'webextension-polyfill';
import { confirmationFor, rawTokens } from '../../lock/held-lock.ts';
import { webOrigin } from '../../lock/origins.ts';
import { holders } from '../../schemes/holders.ts';
import { locksOf, rotateIfDue } from '../locks.ts';
import { isRestored, restored } from '../restore.ts';

type Details = WebRequest.OnBeforeSendHeadersDetailsType & { frameAncestors?: { url: string }[] };

function addConfirmation(details: Details): WebRequest.BlockingResponse {
  const { url, requestHeaders = [], frameAncestors, incognito = false } = details;
  const origin = webOrigin(details.documentUrl ?? details.originUrl);
  const topOrigin = frameAncestors?.length ? webOrigin(frameAncestors.at(-1)?.url) : origin;
  if (!origin || !topOrigin) return {};
  const audience = webOrigin(url) ?? '';
  const own = requestHeaders.find(({ name }) => name.toLowerCase() === 'authorization');
  const carrier = { url, authorization: own?.value ?? null };
  for (const lock of locksOf({ origin, topOrigin, incognito })) {
    const { shared } = holders[lock.scheme];
    if (!lock.audiences.includes(audience) || !shared?.isInUrl(carrier, rawTokens(lock))) continue;
    rotateIfDue(lock);
    const value = shared.header(confirmationFor(lock, audience));
    return { requestHeaders: [...requestHeaders.filter((header) => header !== own), { name: 'Authorization', value }] };
  }
  return {};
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
