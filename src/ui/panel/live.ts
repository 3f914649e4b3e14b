// The log of the inspected page: its traffic, as the DevTools page sends it, and the tokens in its storage.
import { computed, signal } from '@preact/signals';
import * as v from 'valibot';
import { evaluate } from '../devtools/evaluate.ts';
import type { DevtoolsToPanel, PanelToDevtools } from '../devtools/feed.ts';
import { engine } from '../inspector/engine/client.ts';
import { Log } from '../inspector/log/log.ts';
import { counted } from '../inspector/report/labels.ts';
import { activeTab } from '../inspector/state.ts';

export const liveLog = new Log('live');
/** When the last pause began and ended. A request counts by when it was sent, however late we hear of it. */
const pause = signal({ from: 0, until: 0 });
export const isPaused = computed(() => pause.value.until === Number.POSITIVE_INFINITY);
export const keepsLog = signal(false);
/** False where DevTools' own log is too slow to read unasked. */
export const isPolling = signal(true);

const channel = new BroadcastChannel(location.hash.slice(1));

function tell(message: PanelToDevtools): void {
  channel.postMessage(message);
}

function isInPause(time: number | null): boolean {
  return time !== null && time >= pause.value.from && time < pause.value.until;
}

export function togglePause(): void {
  const now = Date.now();
  pause.value = isPaused.value ? { ...pause.value, until: now } : { from: now, until: Number.POSITIVE_INFINITY };
}

function take(message: DevtoolsToPanel): void {
  if (message.event === 'polling') isPolling.value = message.isOn;
  else if (message.event === 'dropped') liveLog.dropped.value += message.count;
  else if (message.event === 'navigated') {
    if (!keepsLog.value && !isPaused.value) liveLog.clearBefore(message.startedAt);
  } else if (!isInPause(message.exchange.messages.at(-1)?.at ?? message.exchange.sentAt)) {
    liveLog.put(message.id, message.exchange);
  }
}

export function followTraffic(): void {
  channel.onmessage = ({ data }: MessageEvent<DevtoolsToPanel>) => take(data);
  tell('ready');
}

export function readUnfinished(): void {
  tell('read-unfinished');
}

const Items = v.array(v.tuple([v.string(), v.string()]));

/** What the last scan found, in a few words. */
export const storageNote = signal('');

function readStorage(): unknown {
  const areas = { localStorage, sessionStorage };
  return Object.entries(areas).flatMap(([area, storage]) =>
    // By index: a key such as "length" is not among the object's own entries.
    Array.from({ length: storage.length }, (_, index) => {
      const key = storage.key(index) ?? '';
      return [`${area}: ${key.slice(0, 200)}`, `${key}\n\n${storage.getItem(key)}`];
    }),
  );
}

export async function scanStorage(): Promise<void> {
  const items = await evaluate(readStorage);
  if (!v.is(Items, items)) throw new Error('The page has replaced its storage, so it cannot be read.');
  await liveLog.showLoose(() => engine.inStorage(items));
  const loose = liveLog.loose.value;
  storageNote.value = `${counted(loose.tokens.length, 'token')} in ${counted(items.length, 'storage key')}`;
  if (loose.tokens.length > 0) activeTab.value = 'tokens';
}
