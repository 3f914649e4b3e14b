// fetch drops the headers that a browser reserves, such as Cookie and Origin, so they are set on the way out.
import browser, { type WebRequest } from 'webextension-polyfill';
import type { Header } from '../../traffic/exchange.ts';
import { headerValue } from '../../traffic/headers.ts';
import { isOurs, watched } from './watch.ts';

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
