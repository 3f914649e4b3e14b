// The one place that turns the locks into rules, page state, badges and timers. Whatever changes a lock calls it.
import browser, { type Runtime } from 'webextension-polyfill';
import { freshUntil, viewOf } from '../lock/held-lock.ts';
import type { BackgroundToPage } from '../protocol/page-messages.ts';
import { showBadges } from './badge.ts';
import { allLocks, endLock, isPerRequest, isSameScope, type Lock, locksOf, rotateIfDue } from './locks.ts';
import { coverageOf } from './network/coverage.ts';
import { createProofWatch } from './network/proven-requests.ts';
import { createResponseWatch } from './network/responses.ts';
import { installRules } from './network/session-rules.ts';
import { hintAtLocks } from './pages/lock-hint.ts';
import { type Coverage, tabs, type Viewer } from './pages/tabs.ts';
import { createQueue } from './queue.ts';
import { restored } from './restore.ts';
import { siteSettings } from './settings-store.ts';
import { keepStandingLocks } from './standing.ts';

/** Timers stand still in sleep, so a short one notices the jump of the wall clock. */
const TICK_MS = 1000;
const KEEP_AWAKE_MS = 20_000;
const ALARM = 'locks';

let timer: ReturnType<typeof setTimeout> | undefined;
let lastCallAt = 0;
let alarmSet: boolean | undefined;

/** Runs `task` at `dueAt`, or within a second. Null lets the worker sleep. */
export function wakeAt(dueAt: number | null, task: () => void): void {
  clearTimeout(timer);
  if (dueAt === null) return;
  timer = setTimeout(task, Math.max(1, Math.min(TICK_MS, dueAt - Date.now())));
  // An idle port does not keep a worker awake, but a call to any extension API does.
  if (performance.now() - lastCallAt < KEEP_AWAKE_MS) return;
  lastCallAt = performance.now();
  void browser.runtime.getPlatformInfo();
}

/** The alarm destroys lapsed keys when no page is open, and restarts a worker that no page has woken. */
export function keepAlarm(wanted: boolean): void {
  if (alarmSet === wanted) return;
  alarmSet = wanted;
  void (wanted ? browser.alarms.create(ALARM, { periodInMinutes: 0.5 }) : browser.alarms.clear(ALARM));
}

const inTurn = createQueue();
const watchResponses = createResponseWatch(() => void reconcile());
const watchProofs = createProofWatch(() => void reconcile());
let next: Promise<void> | null = null;

export function post(port: Runtime.Port, message: BackgroundToPage): void {
  try {
    port.postMessage(message);
  } catch {
    // The page has gone, and its disconnect event is on its way.
  }
}

function pushState(viewer: Viewer, hasRule: (lock: Lock) => boolean): void {
  const joined = siteSettings(viewer.origin).placement === 'joined';
  const locks = locksOf(viewer).map((lock) =>
    viewOf(lock, { joined, ruled: hasRule(lock), perRequest: isPerRequest(lock) }),
  );
  const state = JSON.stringify(locks);
  if (state === viewer.lastState) return;
  viewer.lastState = state;
  post(viewer.port, { type: 'state', locks });
}

function isRuled(coverages: readonly Coverage[], lock: Lock, tabId: number): boolean {
  return coverages.some((coverage) => coverage.lock === lock && coverage.ruledTabs.includes(tabId));
}

/** Invariant: a page hears that a rule is going before it goes, and hears of a confirmation after the rule has it. */
async function applyRules(wanted: Coverage[]): Promise<Coverage[]> {
  if (import.meta.env.FIREFOX) return wanted;
  const applied = tabs.coverages;
  for (const viewer of tabs.viewers) {
    const losesRule = applied.some(
      ({ lock }) => isRuled(applied, lock, viewer.tabId) && !isRuled(wanted, lock, viewer.tabId),
    );
    if (losesRule) pushState(viewer, () => false);
  }
  return installRules(wanted);
}

function tick(): void {
  // The browser has no event for a frame that is removed.
  for (const { tabs: own, ruledTabs } of tabs.coverages) {
    for (const id of own) if (!ruledTabs.includes(id)) tabs.markOutdated(id);
  }
  void reconcile();
}

async function apply(): Promise<void> {
  const lapsed = allLocks().filter(({ expiresAt }) => Date.now() >= expiresAt);
  await Promise.allSettled(lapsed.map(endLock));
  // A page that connects from here on is served by the run that it asks for.
  const served = tabs.viewers;
  await keepStandingLocks(served);
  if (allLocks().length === 0) tabs.forgetSurvey();
  const surveyed = allLocks().length > 0 ? await tabs.survey() : [];

  const wanted = allLocks().map((lock) => coverageOf(lock, surveyed));
  const inUse = wanted
    .filter(({ lock, tabs }) => tabs.length > 0 || served.some((viewer) => isSameScope(viewer, lock)))
    .map(({ lock }) => lock);
  inUse.forEach(rotateIfDue);
  const tokensRuled = new Map(inUse.map((lock) => [lock, lock.tokens]));
  // Idle locks are watched too, because each change of listeners empties Chromium's back/forward cache.
  watchResponses(allLocks().filter((lock) => !isPerRequest(lock)));
  watchProofs(allLocks().filter(isPerRequest));

  [tabs.coverages] = await Promise.all([applyRules(wanted), hintAtLocks(wanted)]);
  for (const viewer of served) {
    // A token that was bound while the rules were being written is not in them yet.
    pushState(viewer, (lock) => tokensRuled.get(lock) === lock.tokens && isRuled(tabs.coverages, lock, viewer.tabId));
  }
  showBadges(served.map(({ tabId }) => tabId));
  keepAlarm(wanted.length > 0);
  const dueTimes = inUse.map((lock) =>
    Math.min(lock.expiresAt, isPerRequest(lock) ? lock.expiresAt : freshUntil(lock)),
  );
  wakeAt(inUse.length > 0 ? Math.min(...dueTimes) : null, tick);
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
