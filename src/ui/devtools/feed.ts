import type { Exchange } from '../../traffic/exchange.ts';
import { isOverCap, sizeOf } from '../inspector/log/cap.ts';

export type DevtoolsToPanel =
  /** An id comes again when more is known: the body, the answer, or new socket messages. */
  | { event: 'exchange'; id: number; exchange: Exchange; isUpdate: boolean }
  | { event: 'navigated'; startedAt: number }
  | { event: 'dropped'; count: number }
  /** Whether unfinished requests are still read unasked. */
  | { event: 'polling'; isOn: boolean };

export type PanelToDevtools = 'ready' | 'read-unfinished';

const MESSAGES_PER_TASK = 50;

const bytesOf = (message: DevtoolsToPanel): number => (message.event === 'exchange' ? sizeOf(message.exchange) : 0);

/** The line to this DevTools window's panel. Until the panel is ready, messages wait here, within the log's cap. */
export function openFeed(name: string, onReadUnfinished: () => void): { send(message: DevtoolsToPanel): void } {
  const channel = new BroadcastChannel(name);
  const backlog: DevtoolsToPanel[] = [];
  let bytes = 0;
  let requests = 0;
  let dropped = 0;
  let isReady = false;

  const isRequest = (message: DevtoolsToPanel): boolean => message.event === 'exchange' && !message.isUpdate;

  function takeOldest(): DevtoolsToPanel | undefined {
    const message = backlog.shift();
    if (message) bytes -= bytesOf(message);
    if (message && isRequest(message)) requests--;
    return message;
  }

  function drain(): void {
    for (let sent = 0; sent < MESSAGES_PER_TASK && backlog.length > 0; sent++) channel.postMessage(takeOldest());
    if (backlog.length > 0) return void setTimeout(drain);
    if (dropped > 0) channel.postMessage({ event: 'dropped', count: dropped } satisfies DevtoolsToPanel);
    dropped = 0;
    isReady = true;
  }

  channel.onmessage = ({ data }: MessageEvent<PanelToDevtools>) => (data === 'ready' ? drain() : onReadUnfinished());

  return {
    send(message) {
      if (isReady) return channel.postMessage(message);
      backlog.push(message);
      bytes += bytesOf(message);
      if (isRequest(message)) requests++;
      while (isOverCap(requests, bytes)) {
        const oldest = takeOldest();
        if (oldest && isRequest(oldest)) dropped++;
      }
    },
  };
}
