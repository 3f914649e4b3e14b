// What fetch cannot do for a replayed request: set reserved headers such as Cookie, and see what really went and came.
import browser, { type WebRequest } from 'webextension-polyfill';
import { permissionFor } from '../../lock/origins.ts';
import type { Answered } from '../../protocol/replay-endpoints.ts';
import type { Header } from '../../traffic/exchange.ts';
import { headerValue } from '../../traffic/headers.ts';

/** How long an event may trail the fetch that it belongs to. */
const EVENT_DELAY_MS = 2000;

/** What fetch hides: the headers that really left, a redirect's status and headers, and why a request failed. */
export interface Seen {
  sent: Answered['sent'];
  response: Pick<Answered, 'status' | 'headers'> | null;
  error: string | null;
}

function isOurs({ initiator, originUrl }: { initiator?: string; originUrl?: string }): boolean {
  return `${initiator ?? originUrl}/`.startsWith(browser.runtime.getURL(''));
}

function watched(url: URL): WebRequest.RequestFilter {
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

type Undo = () => void | Promise<void>;

/** Far above the ids of the locks' rules, which count from 1. */
const RULE_ID = 1 << 30;
const NO_TAB = -1;
const RESERVED = /^(?:accept-(?:charset|encoding)|cookie|date|dnt|origin|referer|user-agent|via|sec-.*)$/i;
/** The browser adds these because of how we send, and a server could act on them. */
const ADDED = ['origin', 'pragma', 'cache-control'];

async function byRule(url: URL, set: Header[], remove: string[]): Promise<Undo> {
  const rules = chrome.declarativeNetRequest;
  const requestHeaders: chrome.declarativeNetRequest.ModifyHeaderInfo[] = [
    ...set.map(([header, value]) => ({ header, operation: 'set' as const, value })),
    ...remove.map((header) => ({ header, operation: 'remove' as const })),
  ];
  const condition = { urlFilter: `|${url.origin}/`, initiatorDomains: [browser.runtime.id], tabIds: [NO_TAB] };
  const rule = { id: RULE_ID, action: { type: 'modifyHeaders' as const, requestHeaders }, condition };
  // Should the browser refuse a value, the request goes without it, and the panel says so.
  await rules.updateSessionRules({ removeRuleIds: [RULE_ID], addRules: [rule] }).catch(() => {});
  return () => rules.updateSessionRules({ removeRuleIds: [RULE_ID] });
}

function byListener(url: URL, set: Header[], remove: string[]): Undo {
  const dropped = [...remove, ...set.map(([name]) => name.toLowerCase())];
  const listener = (details: WebRequest.OnBeforeSendHeadersDetailsType): WebRequest.BlockingResponse => {
    if (!isOurs(details)) return {};
    const kept = details.requestHeaders?.filter(({ name }) => !dropped.includes(name.toLowerCase())) ?? [];
    return { requestHeaders: [...kept, ...set.map(([name, value]) => ({ name, value }))] };
  };
  browser.webRequest.onBeforeSendHeaders.addListener(listener, watched(url), ['blocking', 'requestHeaders']);
  return () => browser.webRequest.onBeforeSendHeaders.removeListener(listener);
}

/** Applies to the background's own requests to this origin, until it is undone. */
export async function forceReservedHeaders(url: URL, headers: readonly Header[]): Promise<Undo> {
  const set = headers.filter(([name]) => RESERVED.test(name));
  const remove = ADDED.filter((name) => headerValue(headers, name) === undefined);
  return import.meta.env.FIREFOX ? byListener(url, set, remove) : byRule(url, set, remove);
}
