import { signal } from '@preact/signals';
import type { DevtoolsToPanel, PanelToDevtools } from '../devtools/feed.ts';
import { Log } from '../inspector/log/log.ts';

export const liveLog = new Log('live');
export const isPaused = signal(false);
export const keepsLog = signal(false);
/** False once DevTools' own log is too long to read unasked. */
export const isPolling = signal(true);

const channel = new BroadcastChannel(location.hash.slice(1));

function tell(message: PanelToDevtools): void {
  channel.postMessage(message);
}

function take(message: DevtoolsToPanel): void {
  if (message.event === 'polling') isPolling.value = message.isOn;
  else if (message.event === 'dropped') liveLog.dropped.value += message.count;
  else if (message.event === 'navigated') {
    if (!keepsLog.value && !isPaused.value) liveLog.clearBefore(message.startedAt);
  } else if (!isPaused.value || liveLog.has(message.id)) {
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
