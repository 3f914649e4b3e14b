import { exchangeFromHarEntry } from '../../traffic/read/har-entry.ts';
import { MAX_BODY_BYTES, MAX_REQUESTS } from '../inspector/log/cap.ts';
import { evaluate } from './evaluate.ts';
import type { DevtoolsToPanel } from './feed.ts';

export type NetworkEntry = chrome.devtools.network.Request;

const WITHOUT_TOKENS = /^(?:image|video|audio|font)\/(?!.*mpegurl)|css|wasm/i;
const PATIENCE_MS = 10_000;

function mayHoldToken({ response: { status, content } }: NetworkEntry): boolean {
  const hasBody = status >= 200 && status !== 204 && content.size !== 0;
  return hasBody && !content.text && content.size <= MAX_BODY_BYTES && !WITHOUT_TOKENS.test(content.mimeType ?? '');
}

/** The entry with its response body, or null. `getContent` may never answer, so nothing must wait on this. */
function withBody(entry: NetworkEntry): Promise<object | null> {
  if (!mayHoldToken(entry) || !entry.getContent) return Promise.resolve(null);
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, null);
    // The second value is an encoding in Chromium. Firefox gives the media type, which reads as plain text.
    entry.getContent((text, encoding) => {
      clearTimeout(timer);
      const isUsable = text && text.length <= MAX_BODY_BYTES;
      resolve(isUsable ? { ...entry, response: { ...entry.response, content: { text, encoding } } } : null);
    });
  });
}

const POLL_MS = 1500;
/** A page's own request must not seem older than the page. */
const ROUNDING_MS = 2;
/**
 * `getHAR` copies the whole log in one task, so past this many entries it runs only when the user asks.
 * Firefox's also fetches every body, and has no socket messages to show for it.
 */
const MAX_POLLED_ENTRIES = import.meta.env.FIREFOX ? -1 : 400;

interface Known {
  id: number;
  /** What had arrived when it was last sent on; null once the request has finished. */
  progress: string | null;
}

/** DevTools gives its entries no id. */
const keyOf = ({ startedDateTime, request: { method, url } }: NetworkEntry): string =>
  [startedDateTime, method, url.length, url.slice(-60)].join(' ');

function progressOf(entry: NetworkEntry): string {
  const { _webSocketMessages, _eventSourceMessages } = entry as unknown as Record<string, unknown[] | undefined>;
  return [entry.response.status, _webSocketMessages?.length, _eventSourceMessages?.length].join();
}

/** Just after a navigation, the new page may not take scripts yet. */
async function pageStart(triesLeft = 10): Promise<unknown> {
  const time = await evaluate(() => performance.timeOrigin).catch(() => null);
  if (time !== null || triesLeft === 0) return time;
  await new Promise((resolve) => setTimeout(resolve, 100));
  return pageStart(triesLeft - 1);
}

export interface NetworkWatch {
  /** Open sockets, streams and unanswered requests raise no event: only the whole log shows them. */
  readUnfinished(): void;
  poll(isShown: boolean): void;
}

export function watchNetwork(send: (message: DevtoolsToPanel) => void): NetworkWatch {
  const known = new Map<string, Known>();
  let nextId = 0;
  let logLength = 0;
  let timer: ReturnType<typeof setInterval> | undefined;

  function take(entry: NetworkEntry, progress: string | null): void {
    if (!/^(?:http|ws)s?:/.test(entry.request.url)) return;
    const key = keyOf(entry);
    const before = known.get(key);
    if (progress !== null && before && (before.progress === null || before.progress === progress)) return;
    // Two requests can share a key, so a finished one is never taken for another.
    const isUpdate = before !== undefined && before.progress !== null;
    const id = isUpdate ? before.id : nextId++;
    known.set(key, { id, progress });
    if (known.size > 2 * MAX_REQUESTS) known.delete(known.keys().next().value ?? '');

    send({ event: 'exchange', id, exchange: exchangeFromHarEntry(entry), isUpdate });
    void withBody(entry).then((whole) => {
      if (whole) send({ event: 'exchange', id, exchange: exchangeFromHarEntry(whole), isUpdate: true });
    });
  }

  function setLogLength(length: number): void {
    const isOn = length <= MAX_POLLED_ENTRIES;
    if (isOn !== logLength <= MAX_POLLED_ENTRIES) send({ event: 'polling', isOn });
    logLength = length;
  }

  function readUnfinished(): void {
    chrome.devtools.network.getHAR((log) => {
      const entries = (log?.entries ?? []) as NetworkEntry[];
      setLogLength(entries.length);
      for (const entry of entries) take(entry, progressOf(entry));
    });
  }

  function readIfCheap(): void {
    if (logLength <= MAX_POLLED_ENTRIES) readUnfinished();
  }

  chrome.devtools.network.onRequestFinished.addListener((entry) => {
    setLogLength(logLength + 1);
    take(entry, null);
  });

  // The event also fires for a change of address within a page, which keeps its time origin.
  let pageStartedAt: unknown;
  chrome.devtools.network.onNavigated.addListener(async () => {
    const startedAt = await pageStart();
    if (typeof startedAt !== 'number' || startedAt === pageStartedAt) return;
    pageStartedAt = startedAt;
    setLogLength(0);
    send({ event: 'navigated', startedAt: startedAt - ROUNDING_MS });
  });

  send({ event: 'polling', isOn: MAX_POLLED_ENTRIES > 0 });
  readUnfinished();
  return {
    readUnfinished,
    poll(isShown) {
      clearInterval(timer);
      if (!isShown) return;
      readIfCheap();
      timer = setInterval(readIfCheap, POLL_MS);
    },
  };
}
