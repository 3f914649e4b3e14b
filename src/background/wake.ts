// Keeps confirmations rotating. An idle port does not keep a worker awake; its own timer calling an extension API does.
import browser from 'webextension-polyfill';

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
