// The one place that turns the locks into rules, page state, badges and timers. Whatever changes a lock calls it.
import { freshUntil } from '../lock/held-lock.ts';
import { showBadges } from './badge.ts';
import { isSameScope } from './locks/scope.ts';
import { allLocks, endLock, type Lock, rotateIfDue } from './locks/store.ts';
import { type Coverage, coverageOf } from './network/coverage.ts';
import { createResponseWatch } from './network/response-watch.ts';
import { installRules } from './network/session-rules.ts';
import { forgetTabs, markOutdated, surveyTabs } from './pages/frames.ts';
import { hintAtLocks } from './pages/lock-hint.ts';
import { pushState, viewers } from './pages/viewers.ts';
import { createQueue } from './queue.ts';
import { restored } from './restore.ts';
import { keepAlarm, wakeAt } from './wake.ts';

const inTurn = createQueue();
const watchResponses = createResponseWatch(() => void reconcile());
let next: Promise<void> | null = null;
let applied: Coverage[] = [];

export function currentCoverage(): readonly Coverage[] {
  return applied;
}

function isRuled(coverages: readonly Coverage[], lock: Lock, tabId: number): boolean {
  return coverages.some((coverage) => coverage.lock === lock && coverage.ruledTabs.includes(tabId));
}

/** Invariant: a page hears that a rule is going before it goes, and hears of a confirmation after the rule has it. */
async function applyRules(wanted: Coverage[]): Promise<Coverage[]> {
  if (import.meta.env.FIREFOX) return wanted;
  for (const viewer of viewers) {
    const losesRule = applied.some(
      ({ lock }) => isRuled(applied, lock, viewer.tabId) && !isRuled(wanted, lock, viewer.tabId),
    );
    if (losesRule) pushState(viewer, () => false);
  }
  return installRules(wanted);
}

function tick(): void {
  // The browser has no event for a frame that is removed.
  for (const { tabs, ruledTabs } of applied) for (const id of tabs) if (!ruledTabs.includes(id)) markOutdated(id);
  void reconcile();
}

async function apply(): Promise<void> {
  const lapsed = allLocks().filter(({ expiresAt }) => Date.now() >= expiresAt);
  await Promise.allSettled(lapsed.map(endLock));
  if (allLocks().length === 0) forgetTabs();
  const tabs = allLocks().length > 0 ? await surveyTabs() : [];

  // A page that connects, or a lock that is made, from here on is served by the run that it asks for.
  const served = [...viewers];
  const wanted = allLocks().map((lock) => coverageOf(lock, tabs));
  const inUse = wanted
    .filter(({ lock, tabs }) => tabs.length > 0 || served.some((viewer) => isSameScope(viewer, lock)))
    .map(({ lock }) => lock);
  inUse.forEach(rotateIfDue);
  const tokensRuled = new Map(inUse.map((lock) => [lock, lock.tokens]));
  // Not only those in use: each change of listeners empties Chromium's back/forward cache.
  watchResponses(allLocks());

  [applied] = await Promise.all([applyRules(wanted), hintAtLocks(wanted)]);
  for (const viewer of served) {
    // A token that was bound while the rules were being written is not in them yet.
    pushState(viewer, (lock) => tokensRuled.get(lock) === lock.tokens && isRuled(applied, lock, viewer.tabId));
  }
  showBadges(
    applied,
    served.map(({ tabId }) => tabId),
  );
  keepAlarm(applied.length > 0);
  wakeAt(inUse.length > 0 ? Math.min(...inUse.flatMap((lock) => [freshUntil(lock), lock.expiresAt])) : null, tick);
}

/** Resolves once a run that began after this call has finished. Calls that come close together share a run. */
export function reconcile(): Promise<void> {
  next ??= inTurn(async () => {
    await restored;
    next = null;
    await apply().catch(() => wakeAt(Number.POSITIVE_INFINITY, tick));
  });
  return next;
}
