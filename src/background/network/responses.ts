// What audiences answer: their clock, and whether they accept us. A page can read neither `Date` nor a video's status.
import { isRefusal } from '../../lock/clock.ts';
import { clockOf, noteAnswer } from '../../lock/held-lock.ts';
import { CONFIRMATION_PARAMETER, urlHolds } from '../../schemes/app-lock/placement.ts';
import type { Lock } from '../locks/store.ts';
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
export function isSettled(lock: Lock, audience: string): boolean {
  return clockOf(lock, audience).known && lock.refusedInARow === 0;
}

/** A Bearer header is out of sight here, so under "joined" every request to the audience counts. */
function seemsLocked(lock: Lock, url: string): boolean {
  const inUrl = url.includes(`${CONFIRMATION_PARAMETER}acc`) || lock.tokens.some(({ raw }) => urlHolds(url, raw));
  return inUrl || siteSettings(lock.origin).placement === 'joined';
}

/** True when the pages, the badge or the listeners need to hear of it. */
export function learnFrom(lock: Lock, audience: string, { url, statusCode, responseHeaders = [] }: Answer): boolean {
  const header = (wanted: string): string | undefined =>
    responseHeaders.find(({ name }) => name.toLowerCase() === wanted)?.value;
  const standing = (): string => `${isSettled(lock, audience)} ${keepsBeingRefused(lock)}`;
  const before = standing();
  const locked = seemsLocked(lock, url);
  const dates = { date: header('date'), age: header('age'), receivedAt: Date.now() };
  const clockChanged = noteAnswer(lock, audience, { ...dates, status: statusCode, locked });

  if (locked) {
    const refused = isRefusal(statusCode);
    if (refused) lock.activity.refused += 1;
    else if (statusCode < 400) lock.activity.accepted += 1;
    lock.activity.lastAt = Date.now();
    lock.refusedInARow = refused ? lock.refusedInARow + 1 : 0;
  }
  return clockChanged || standing() !== before;
}
