import { computed, signal } from '@preact/signals';
import type { DevtoolsToPanel, PanelToDevtools } from '../devtools/feed.ts';
import { Log } from '../inspector/log/log.ts';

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
