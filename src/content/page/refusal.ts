// A refusal may be our doing: the server's clock was not known, the rule was withdrawn in flight, or a redirect dropped
// the confirmation. Only then is a request sent again, and only a GET or HEAD.

import type { AudienceView } from '../../protocol/page-messages.ts';
import { type Carrier, withQueryConfirmation } from '../../schemes/app-lock/placement.ts';
import { lockById, sync, transport, watchState } from './channel.ts';
import { audienceOf, type Confirmed, type Match } from './confirm.ts';

/** The worker never hears of a response that came from a cache, or while it was stopped. */
const CLOCK_WAIT_MS = 2000;
/** As many as a browser follows (Fetch §4.5). */
export const MAX_REDIRECTS = 20;

/** What fetch and XHR can both tell of a response. `url` is where any redirects ended. */
export interface Outcome {
  status: number;
  url: string;
  header(name: string): string | null;
}

/** The sends that one of the page's requests has needed so far. */
export interface Attempts {
  redirects: number;
  repeated: boolean;
}

export function latestAudience({ lock, audience }: Match): AudienceView | undefined {
  return lockById(lock.id)?.audiences.find(({ origin }) => origin === audience.origin);
}

const inQuery = ({ url, audience }: Confirmed): boolean => url.includes(audience.confirmation);

/** A header follows a redirect within its origin, but a query does not. */
function lostConfirmation(confirmed: Confirmed, { url }: Outcome): boolean {
  return (
    inQuery(confirmed) &&
    audienceOf(confirmed.lock, url) === confirmed.audience &&
    !url.includes(confirmed.audience.confirmation)
  );
}

/** The address that the page would have seen with no lock. */
export function visibleUrl(confirmed: Confirmed, asked: string, answered: string): string {
  if (answered === confirmed.url.split('#', 1)[0]) return asked.split('#', 1)[0] ?? asked;
  return inQuery(confirmed) && answered.includes(confirmed.audience.confirmation)
    ? withQueryConfirmation(answered, null)
    : answered;
}

export function reportResponse(confirmed: Confirmed, outcome: Outcome): void {
  if (!transport.onResponse || audienceOf(confirmed.lock, outcome.url) !== confirmed.audience) return;
  if (lostConfirmation(confirmed, outcome)) return;
  const [date, age] = ['date', 'age'].map((name) => outcome.header(name) ?? undefined);
  transport.onResponse({
    lockId: confirmed.lock.id,
    audience: confirmed.audience.origin,
    status: outcome.status,
    date,
    age,
  });
}

/** The request would now go out differently. */
function isMended(confirmed: Confirmed): boolean {
  const latest = latestAudience(confirmed);
  if (!latest) return false;
  const lostRule = confirmed.ruled && lockById(confirmed.lock.id)?.ruled !== confirmed.lock.ruled;
  return latest.clockOffset !== confirmed.audience.clockOffset || lostRule;
}

/** Decided at once, as an XHR's events cannot wait. `nextAttempt` has the last word. */
export function mayBeOurFault(confirmed: Confirmed, method: string, outcome: Outcome, attempts: Attempts): boolean {
  if ((outcome.status !== 401 && outcome.status !== 403) || !/^(GET|HEAD)$/i.test(method)) return false;
  const latest = latestAudience(confirmed);
  if (!latest) return false;
  if (lostConfirmation(confirmed, outcome)) return attempts.redirects < MAX_REDIRECTS;
  return !attempts.repeated && (!latest.clockKnown || isMended(confirmed));
}

/** The worker can hear of a refusal after the page does: Firefox holds webRequest events back for up to 250 ms. */
export async function syncAfterRefusal(match: Match): Promise<void> {
  await sync();
  const lacksClock = (): boolean => latestAudience(match)?.clockKnown === false;
  if (!lacksClock() || transport.onResponse) return;
  await new Promise<void>((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      stopWatching();
      resolve();
    };
    const timer = setTimeout(finish, CLOCK_WAIT_MS);
    const stopWatching = watchState(() => lacksClock() || finish());
  });
}

/** What to send next, or null when the refusal is the server's real answer. */
export async function nextAttempt(
  confirmed: Confirmed,
  carrier: Carrier,
  outcome: Outcome,
  attempts: Attempts,
): Promise<Carrier | null> {
  if (lostConfirmation(confirmed, outcome)) {
    attempts.redirects += 1;
    return { ...carrier, url: outcome.url };
  }
  attempts.repeated = true;
  await syncAfterRefusal(confirmed);
  return isMended(confirmed) ? carrier : null;
}
