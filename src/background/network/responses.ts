// What audiences answer: their clock, and whether they accept us. A page can read neither `Date` nor a video's status.

import browser, { type WebRequest } from 'webextension-polyfill';
import { isRefusal } from '../../lock/clock.ts';
import { clockOf, noteAnswer, rawTokens } from '../../lock/held-lock.ts';
import { permissionFor, webOrigin } from '../../lock/origins.ts';
import { holders } from '../../schemes/holders.ts';
import { allLocks, isPerRequest, type Lock, saveLock } from '../locks.ts';
import { tabs } from '../pages/tabs.ts';
import { siteSettings } from '../settings-store.ts';

export interface Answer {
  url: string;
  statusCode: number;
  responseHeaders?: { name: string; value?: string }[];
}

const REFUSALS_WORTH_TELLING = 3;

export function keepsBeingRefused(lock: Lock): boolean {
  return lock.refusedInARow >= REFUSALS_WORTH_TELLING;
}

/** The audience's clock is known, and the lock's last answer was no refusal. */
function isSettled(lock: Lock, audience: string): boolean {
  return clockOf(lock, audience).known && lock.refusedInARow === 0;
}

/** A Bearer header is out of sight here, so under "joined" every request to the audience counts. */
function seemsLocked(lock: Lock, url: string): boolean {
  const inUrl = holders[lock.scheme].shared?.showsInUrl(url, rawTokens(lock));
  return inUrl || siteSettings(lock.origin).placement === 'joined';
}

export function headerOf({ responseHeaders = [] }: Answer, wanted: string): string | undefined {
  return responseHeaders.find(({ name }) => name.toLowerCase() === wanted)?.value;
}

/**
 * True when the pages, the badge or the listeners need to hear of it.
 * `counts`: it accepts or refuses a proof. `status` and `locked` are as `learnClock` is to take them.
 */
export function learnFrom(
  lock: Lock,
  audience: string,
  answer: Answer,
  as: { counts: boolean; status: number; locked: boolean },
): boolean {
  const standing = (): string => `${isSettled(lock, audience)} ${keepsBeingRefused(lock)}`;
  const before = standing();
  const dates = { date: headerOf(answer, 'date'), age: headerOf(answer, 'age'), receivedAt: Date.now() };
  const clockChanged = noteAnswer(lock, audience, { ...dates, ...as });

  if (as.counts) {
    const refused = isRefusal(answer.statusCode);
    if (refused) lock.activity.refused += 1;
    else if (answer.statusCode < 400) lock.activity.accepted += 1;
    lock.activity.lastAt = Date.now();
    lock.refusedInARow = refused ? lock.refusedInARow + 1 : 0;
  }
  return clockChanged || standing() !== before;
}

// Each response that we hear of is a message to the worker, and slows its request. So a burst is only sampled.

/** Enough for every request of an ordinary stream. */
const ANSWERS_PER_PERIOD = 30;
const PERIOD_MS = 10_000;

const periods = new WeakMap<Lock, { from: number; answers: number }>();

/** By the wall clock, so that a jump either way starts a new period: the offset must then be learnt again. */
function currentPeriod(lock: Lock): { answers: number } | undefined {
  const period = periods.get(lock);
  return period && Math.abs(Date.now() - period.from) < PERIOD_MS ? period : undefined;
}

function countAnswer(lock: Lock): void {
  const period = currentPeriod(lock);
  if (period) period.answers += 1;
  else periods.set(lock, { from: Date.now(), answers: 1 });
}

/** All is well with this audience, and we have heard enough of the lock until the period ends. */
function isResting(lock: Lock, audience: string): boolean {
  return isSettled(lock, audience) && (currentPeriod(lock)?.answers ?? 0) >= ANSWERS_PER_PERIOD;
}

type Source = Pick<
  WebRequest.OnResponseStartedDetailsType,
  'method' | 'tabId' | 'incognito' | 'documentUrl' | 'originUrl'
> & {
  initiator?: string;
};

/** The locks whose site sent this request to one of their audiences. */
export function locksBehind(details: Source & { url: string }): Lock[] {
  const from = webOrigin(details.initiator ?? details.documentUrl ?? details.originUrl);
  const to = webOrigin(details.url) ?? '';
  const incognito = details.incognito ?? tabs.isPrivate(details.tabId);
  return allLocks().filter(
    (lock) => lock.origin === from && lock.incognito === incognito && lock.audiences.includes(to),
  );
}

export function patternsOf(
  locks: readonly Lock[],
  skips: (lock: Lock, audience: string) => boolean = () => false,
): string[] {
  const audiences = locks.flatMap((lock) => lock.audiences.filter((audience) => !skips(lock, audience)));
  return [...new Set(audiences.map(permissionFor))].sort();
}

/** Gives a function that listens to these locks' audiences only: with none, no request passes through us. */
export function createResponseWatch(onNews: () => void): (locks: readonly Lock[]) => void {
  const { onResponseStarted, onHeadersReceived, onErrorOccurred } = browser.webRequest;
  let watched = { urls: [] as string[], closely: [] as string[] };

  function note(details: Source & Answer): void {
    if (details.method === 'OPTIONS') return;
    const to = webOrigin(details.url) ?? '';
    for (const lock of locksBehind(details)) {
      if (isPerRequest(lock)) continue;
      const locked = seemsLocked(lock, details.url);
      const wasResting = isResting(lock, to);
      const isNews = learnFrom(lock, to, details, { counts: locked, status: details.statusCode, locked });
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
