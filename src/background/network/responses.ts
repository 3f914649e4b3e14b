// What audiences answer: their clock, and whether they accept us. A page can read neither `Date` nor a video's status.
import browser, { type WebRequest } from 'webextension-polyfill';
import { reviseOffset } from '../../lock/clock.ts';
import { permissionFor, webOrigin } from '../../lock/origins.ts';
import { CONFIRMATION_PARAMETER, urlHolds } from '../../lock/placement.ts';
import { allLocks, type Lock, saveLock } from '../locks/store.ts';
import { surveyedTab } from '../pages/frames.ts';
import { siteSettings } from '../settings-store.ts';

type Details = WebRequest.OnResponseStartedDetailsType & { initiator?: string };

const REFUSALS_WORTH_TELLING = 3;

export function keepsBeingRefused(lock: Lock): boolean {
  return lock.refusedInARow >= REFUSALS_WORTH_TELLING;
}

/** A Bearer header is out of sight here, so under "joined" every request to the audience counts. */
function seemsLocked(lock: Lock, url: string): boolean {
  const inUrl = url.includes(`${CONFIRMATION_PARAMETER}acc`) || lock.tokens.some(({ raw }) => urlHolds(url, raw));
  return inUrl || siteSettings(lock.origin).placement === 'joined';
}

/** True when the pages or the badge need to hear of it. */
function learn(lock: Lock, { url, statusCode, responseHeaders = [], timeStamp }: Details): boolean {
  const header = (wanted: string): string | undefined =>
    responseHeaders.find(({ name }) => name.toLowerCase() === wanted)?.value;
  const before = { offset: lock.clockOffset, refused: keepsBeingRefused(lock) };
  lock.clockOffset = reviseOffset(lock.clockOffset ?? 0, {
    date: header('date'),
    age: header('age'),
    receivedAt: timeStamp,
  });

  if (seemsLocked(lock, url)) {
    const refused = statusCode === 401 || statusCode === 403;
    if (refused) lock.activity.refused += 1;
    else if (statusCode < 400) lock.activity.accepted += 1;
    lock.activity.lastAt = Date.now();
    lock.refusedInARow = refused ? lock.refusedInARow + 1 : 0;
  }
  return before.offset !== lock.clockOffset || before.refused !== keepsBeingRefused(lock);
}

/** Gives a function that narrows the listener to these locks' audiences: with none, no request passes through us. */
export function createResponseWatch(onNews: () => void): (locks: readonly Lock[]) => void {
  const listener = (details: Details): void => {
    if (details.fromCache || details.method === 'OPTIONS') return;
    const from = webOrigin(details.initiator ?? details.documentUrl ?? details.originUrl);
    const to = webOrigin(details.url) ?? '';
    const incognito = details.incognito ?? surveyedTab(details.tabId)?.incognito ?? false;
    for (const lock of allLocks()) {
      if (lock.origin !== from || lock.incognito !== incognito || !lock.audiences.includes(to)) continue;
      if (!learn(lock, details)) continue;
      saveLock(lock).catch(() => {});
      onNews();
    }
  };

  let watched = '';
  return (locks) => {
    const urls = [...new Set(locks.flatMap(({ audiences }) => audiences.map(permissionFor)))].sort();
    if (urls.join() === watched) return;
    watched = urls.join();
    browser.webRequest.onResponseStarted.removeListener(listener);
    if (urls.length > 0) browser.webRequest.onResponseStarted.addListener(listener, { urls }, ['responseHeaders']);
  };
}
