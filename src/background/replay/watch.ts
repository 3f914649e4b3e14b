import browser, { type WebRequest } from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import type { Answered } from '../../protocol/replay-sending.ts';
import type { Header } from '../../traffic/exchange.ts';

/** How long an event may trail the fetch that it belongs to. */
const EVENT_DELAY_MS = 2000;

/** What fetch hides: the headers that really left, a redirect's status and headers, and why a request failed. */
export interface Seen {
  sent: Answered['sent'];
  response: Pick<Answered, 'status' | 'headers'> | null;
  error: string | null;
}

export function isOurs({ initiator, originUrl }: { initiator?: string; originUrl?: string }): boolean {
  return `${initiator ?? originUrl}/`.startsWith(browser.runtime.getURL(''));
}

export function watched(url: URL): WebRequest.RequestFilter {
  return { urls: [permissionFor(url.origin)], tabId: -1 };
}

const pairs = (headers: WebRequest.HttpHeaders = []): Header[] => headers.map(({ name, value = '' }) => [name, value]);

/** Watches our next request to a host. Listeners slow every request in the browser, so call `stop` at once after it. */
export function watchRequest(url: URL): { seen(): Promise<Seen>; stop(): void } {
  const { onSendHeaders, onHeadersReceived, onErrorOccurred } = browser.webRequest;
  const seen: Seen = { sent: null, response: null, error: null };
  let requestId: string | undefined;
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });

  // The request before this one can still have events to come, but its first is past.
  const onStart = (details: WebRequest.OnBeforeRequestDetailsType): void => {
    if (isOurs(details)) requestId ??= details.requestId;
  };
  const onSent = (details: WebRequest.OnSendHeadersDetailsType): void => {
    if (details.requestId === requestId) seen.sent ??= { url: details.url, headers: pairs(details.requestHeaders) };
  };
  const onAnswer = (details: WebRequest.OnHeadersReceivedDetailsType): void => {
    if (details.requestId !== requestId) return;
    seen.response = { status: details.statusCode, headers: pairs(details.responseHeaders) };
    finish();
  };
  const onError = (details: WebRequest.OnErrorOccurredDetailsType): void => {
    if (details.requestId !== requestId) return;
    seen.error = details.error;
    finish();
  };

  // Chromium shows Cookie, Origin and Referer only on request, and Firefox rejects that request.
  const all = import.meta.env.FIREFOX ? [] : (['extraHeaders'] as const);
  browser.webRequest.onBeforeRequest.addListener(onStart, watched(url));
  onSendHeaders.addListener(onSent, watched(url), ['requestHeaders', ...all]);
  onHeadersReceived.addListener(onAnswer, watched(url), ['responseHeaders', ...all]);
  onErrorOccurred.addListener(onError, watched(url));

  return {
    async seen() {
      await Promise.race([finished, new Promise((resolve) => setTimeout(resolve, EVENT_DELAY_MS))]);
      return seen;
    },
    stop() {
      browser.webRequest.onBeforeRequest.removeListener(onStart);
      onSendHeaders.removeListener(onSent);
      onHeadersReceived.removeListener(onAnswer);
      onErrorOccurred.removeListener(onError);
    },
  };
}
