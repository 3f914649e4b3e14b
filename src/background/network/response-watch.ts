import browser, { type WebRequest } from 'webextension-polyfill';
import { permissionFor, webOrigin } from '../../lock/origins.ts';
import { allLocks, type Lock, saveLock } from '../locks/store.ts';
import { surveyedTab } from '../pages/frames.ts';
import { type Answer, isRefusal, isSettled, learnFrom } from './responses.ts';
import { countAnswer, isResting } from './sampling.ts';

type Source = Pick<
  WebRequest.OnResponseStartedDetailsType,
  'method' | 'tabId' | 'incognito' | 'documentUrl' | 'originUrl'
> & {
  initiator?: string;
};

const patternsOf = (locks: readonly Lock[]): string[] =>
  [...new Set(locks.flatMap(({ audiences }) => audiences.map(permissionFor)))].sort();

/** Gives a function that listens to these locks' audiences only: with none, no request passes through us. */
export function createResponseWatch(onNews: () => void): (locks: readonly Lock[]) => void {
  const { onResponseStarted, onHeadersReceived, onErrorOccurred } = browser.webRequest;
  let watched = { urls: '', closely: false };

  function note(details: Source & Answer): void {
    if (details.method === 'OPTIONS') return;
    const from = webOrigin(details.initiator ?? details.documentUrl ?? details.originUrl);
    const to = webOrigin(details.url) ?? '';
    const incognito = details.incognito ?? surveyedTab(details.tabId)?.incognito ?? false;
    for (const lock of allLocks()) {
      if (lock.origin !== from || lock.incognito !== incognito || !lock.audiences.includes(to)) continue;
      const wasResting = isResting(lock);
      const isNews = learnFrom(lock, details);
      countAnswer(lock);
      lock.activity.sampled ||= isResting(lock);
      if (!isNews && isResting(lock) === wasResting) continue;
      saveLock(lock).catch(() => {});
      onNews();
    }
  }

  const onResponse = (details: WebRequest.OnResponseStartedDetailsType): void => {
    if (!details.fromCache && !(watched.closely && isRefusal(details.statusCode))) note(details);
  };
  // The browser blocks a JSON or HTML refusal on its way to a <video> or <img>. Only this earlier event sees it, and in
  // Chromium only with extraHeaders, which slows every request: so it is on only while a lock is not settled.
  const onHeaders = (details: WebRequest.OnHeadersReceivedDetailsType): undefined => {
    if (isRefusal(details.statusCode)) note(details);
  };
  const onBlocked = (details: WebRequest.OnErrorOccurredDetailsType): void => {
    if (!watched.closely && details.error.includes('BLOCKED_BY_ORB')) note({ ...details, statusCode: 401 });
  };

  return (locks) => {
    const urls = patternsOf(locks.filter((lock) => !isResting(lock)));
    const closely = urls.length > 0 && (import.meta.env.FIREFOX || !locks.every(isSettled));
    const moved = urls.join() !== watched.urls;
    if (moved) {
      onResponseStarted.removeListener(onResponse);
      onErrorOccurred.removeListener(onBlocked);
      if (urls.length > 0) onResponseStarted.addListener(onResponse, { urls }, ['responseHeaders']);
      if (urls.length > 0) onErrorOccurred.addListener(onBlocked, { urls });
    }
    if (moved || closely !== watched.closely) {
      onHeadersReceived.removeListener(onHeaders);
      if (closely)
        onHeadersReceived.addListener(
          onHeaders,
          { urls },
          import.meta.env.FIREFOX ? ['responseHeaders'] : ['responseHeaders', 'extraHeaders'],
        );
    }
    watched = { urls: urls.join(), closely };
  };
}
