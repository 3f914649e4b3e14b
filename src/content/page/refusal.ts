// A refusal may be our doing: the server's clock was not known, or the rule was withdrawn in flight.
import { lockById, sync, watchState } from './channel.ts';
import type { Plan } from './plan.ts';

/** The worker never hears of a response that came from a cache, or while it was stopped. */
const CLOCK_WAIT_MS = 2000;

export function deservesRetry({ lock, ruled }: Plan, method: string, status: number): boolean {
  if ((status !== 401 && status !== 403) || !/^(GET|HEAD)$/i.test(method)) return false;
  const latest = lockById(lock.id);
  if (!latest) return false;
  return lock.clockOffset === null || latest.clockOffset !== lock.clockOffset || (ruled && latest.ruled !== lock.ruled);
}

/** The worker can hear of a refusal after the page does: Firefox holds webRequest events back for up to 250 ms. */
export async function syncAfterRefusal(lockId: string): Promise<void> {
  await sync();
  const lacksClock = (): boolean => lockById(lockId)?.clockOffset === null;
  if (!lacksClock()) return;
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
