import browser, { type WebRequest } from 'webextension-polyfill';
import { permissionFor, webOrigin } from '../../lock/origins.ts';
import { allLocks, type Lock, saveLock } from '../locks/store.ts';
import { surveyedTab } from '../pages/frames.ts';
import { type Answer, isSettled, learnFrom } from './responses.ts';
import { countAnswer, isResting } from './sampling.ts';

type Source = Pick<
  WebRequest.OnResponseStartedDetailsType,
  'method' | 'tabId' | 'incognito' | 'documentUrl' | 'originUrl'
> & {
  initiator?: string;
};

function patternsOf(locks: readonly Lock[], skips: (lock: Lock, audience: string) => boolean): string[] {
  const audiences = locks.flatMap((lock) => lock.audiences.filter((audience) => !skips(lock, audience)));
  return [...new Set(audiences.map(permissionFor))].sort();
}

/** Gives a function that listens to these locks' audiences only: with none, no request passes through us. */
export function createResponseWatch(onNews: () => void): (locks: readonly Lock[]) => void {
  const { onResponseStarted, onHeadersReceived, onErrorOccurred } = browser.webRequest;
  let watched = { urls: [] as string[], closely: [] as string[] };

  function note(details: Source & Answer): void {
    if (details.method === 'OPTIONS') return;
    const from = webOrigin(details.initiator ?? details.documentUrl ?? details.originUrl);
    const to = webOrigin(details.url) ?? '';
    const incognito = details.incognito ?? surveyedTab(details.tabId)?.incognito ?? false;
    for (const lock of allLocks()) {
      if (lock.origin !== from || lock.incognito !== incognito || !lock.audiences.includes(to)) continue;
      const wasResting = isResting(lock, to);
      const isNews = learnFrom(lock, to, details);
      countAnswer(lock);
      lock.activity.sampled ||= isResting(lock, to);
      if (!isNews && isResting(lock, to) === wasResting) continue;
      saveLock(lock).catch(() => {});
      onNews();
    }
  }

  const isWatchedClosely = (url: string): boolean => watched.closely.includes(permissionFor(url));
  const onResponse = (details: WebRequest.OnResponseStartedDetailsType): void => {
    if (!details.fromCache && !(details.statusCode >= 400 && isWatchedClosely(details.url))) note(details);
  };
  // The browser blocks a JSON or HTML error on its way to a <video> or <img>. Only this earlier event sees it, and in
  // Chromium only with extraHeaders, which slows requests: so it is on only for an audience that is not settled.
  const onHeaders = (details: WebRequest.OnHeadersReceivedDetailsType): undefined => {
    if (details.statusCode >= 400) note(details);
  };
  const onBlocked = (details: WebRequest.OnErrorOccurredDetailsType): void => {
    if (details.error.includes('BLOCKED_BY_ORB') && !isWatchedClosely(details.url))
      note({ ...details, statusCode: 401 });
  };

  return (locks) => {
    const urls = patternsOf(locks, isResting);
    const closely = import.meta.env.FIREFOX ? urls : patternsOf(locks, isSettled);
    if (urls.join() !== watched.urls.join()) {
      onResponseStarted.removeListener(onResponse);
      onErrorOccurred.removeListener(onBlocked);
      if (urls.length > 0) onResponseStarted.addListener(onResponse, { urls }, ['responseHeaders']);
      if (urls.length > 0) onErrorOccurred.addListener(onBlocked, { urls });
    }
    if (closely.join() !== watched.closely.join()) {
      onHeadersReceived.removeListener(onHeaders);
      if (closely.length > 0)
        onHeadersReceived.addListener(
          onHeaders,
          { urls: closely },
          import.meta.env.FIREFOX ? ['responseHeaders'] : ['responseHeaders', 'extraHeaders'],
        );
    }
    watched = { urls, closely };
  };
}
