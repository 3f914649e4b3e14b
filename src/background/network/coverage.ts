import { hostOf } from '../../lock/origins.ts';
import { isPerRequest, type Lock } from '../locks.ts';
import type { Coverage, TabFrames } from '../pages/tabs.ts';

/**
 * A Chromium rule knows its initiator by domain only, which also admits subdomains and other ports.
 * So it acts only in tabs that have no such neighbour, and outside tabs only while no neighbour is open at all.
 */
export function coverageOf(lock: Lock, allTabs: readonly TabFrames[]): Coverage {
  const host = hostOf(lock.origin);
  const isNeighbour = (origin: string): boolean => origin !== lock.origin && `.${hostOf(origin)}`.endsWith(`.${host}`);
  const own = allTabs.filter(
    (tab) => tab.incognito === lock.incognito && tab.topOrigin === lock.topOrigin && tab.origins.includes(lock.origin),
  );
  // Firefox lets us check the exact origin of each request, and a proof for one request needs no rule.
  const ruled =
    import.meta.env.FIREFOX || isPerRequest(lock) ? own : own.filter(({ permitted }) => !permitted.some(isNeighbour));
  const hasStranger = (tab: TabFrames): boolean =>
    tab.permitted.some(isNeighbour) || (!own.includes(tab) && tab.origins.includes(lock.origin));
  return {
    lock,
    tabs: own.map(({ id }) => id),
    ruledTabs: ruled.map(({ id }) => id),
    ruledWithoutTab: own.length > 0 && !lock.incognito && lock.origin === lock.topOrigin && !allTabs.some(hasStranger),
  };
}
