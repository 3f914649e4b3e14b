// Follows the requests that carry a proof of their own. CORS can hide a nonce, and the demand for it, from the page,
// and a page never sees where a redirect leads. The worker hears both, and the page asks for them by the proof it sent.
import browser, { type WebRequest } from 'webextension-polyfill';
import { isRefusal } from '../../lock/clock.ts';
import { requestOrigin, webOrigin } from '../../lock/origins.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { type HeardResponse, PROOF_TAIL } from '../../protocol/page-messages.ts';
import type { PerRequestProofs } from '../../schemes/holder.ts';
import { holders } from '../../schemes/holders.ts';
import type { Header } from '../../traffic/exchange.ts';
import { type Lock, saveLock } from '../locks.ts';
import { type Answer, headerOf, learnFrom, locksBehind, patternsOf } from './responses.ts';

/** Requests under way, and responses that their page has not asked for. Past it, the oldest is forgotten. */
const MAX_KEPT = 4096;
/** A response may never be heard: the worker was stopped, or the site's service worker made it up. */
const WAIT_MS = 2000;
const REDIRECTS = [301, 302, 303, 307, 308];
/** RFC 9449, section 8.1. */
const NONCE = new RegExp(String.raw`^[!#-[\]-~]{1,${LIMITS.nonceLength}}$`);

/** By the browser's id of a request, the tail of its proof. */
const underWay = new Map<string, string>();
/**
 * By tail, and for each lock apart, so that one site cannot push out another's. Whichever comes first, the response or
 * the page's question, makes the entry.
 */
const responses = new WeakMap<Lock, Map<string, PromiseWithResolvers<HeardResponse | null>>>();

function keep<Value>(map: Map<string, Value>, key: string, value: Value): Value {
  if (map.size >= MAX_KEPT) map.delete(map.keys().next().value ?? '');
  map.set(key, value);
  return value;
}

function responseTo(lock: Lock, tail: string): PromiseWithResolvers<HeardResponse | null> {
  const own = responses.get(lock) ?? new Map();
  responses.set(lock, own);
  return own.get(tail) ?? keep(own, tail, Promise.withResolvers());
}

/** The refusal or redirect that answered this proof. It is given once. */
export async function recallResponse(lock: Lock, tail: string): Promise<HeardResponse | null> {
  const { promise, resolve } = responseTo(lock, tail);
  const timer = setTimeout(resolve, WAIT_MS, null);
  const heard = await promise;
  clearTimeout(timer);
  responses.get(lock)?.delete(tail);
  return heard;
}

/** Only a redirect that the browser would have followed: one that CORS allows, to a web address. */
function locationOf(lock: Lock, answer: Answer): string | null {
  const location = headerOf(answer, 'location');
  const isShared =
    webOrigin(answer.url) === lock.origin ||
    ['*', lock.origin].includes(headerOf(answer, 'access-control-allow-origin') ?? '');
  const url = isShared && location !== undefined ? URL.parse(location, answer.url)?.href : undefined;
  return url && url.length <= LIMITS.tokenLength && REDIRECTS.includes(answer.statusCode) && requestOrigin(url)
    ? url
    : null;
}

/** True when the pages or the badge need to hear of it. */
function hear(lock: Lock, scheme: PerRequestProofs, answer: Answer, tail: string | undefined): boolean {
  const { statusCode: status, responseHeaders = [] } = answer;
  const audience = webOrigin(answer.url) ?? '';
  const nonce = NONCE.exec(headerOf(answer, scheme.nonceHeader) ?? '')?.[0] ?? null;
  const headers = responseHeaders.map(({ name, value = '' }): Header => [name, value]);
  const demandsNonce = scheme.demandsNonce({ status, headers, body: null });
  // A token endpoint refuses with 400. An acceptance says nothing of the clock: with nonces, a server may ignore iat.
  const refused = !!tail && (status === 400 || isRefusal(status));
  const isNews = learnFrom(lock, audience, answer, {
    counts: !!tail && !demandsNonce,
    status: refused ? 401 : status,
    locked: refused,
  });
  const isNewNonce = nonce !== null && nonce !== lock.nonces[audience];
  if (isNewNonce) lock.nonces[audience] = nonce;
  if (isNews || isNewNonce) saveLock(lock).catch(() => {});
  if (tail && (refused || REDIRECTS.includes(status))) {
    responseTo(lock, tail).resolve({ status, nonce, demandsNonce, location: locationOf(lock, answer) });
  }
  return isNews;
}

function noteRequest(details: WebRequest.OnSendHeadersDetailsType): undefined {
  const names = locksBehind(details).map(({ scheme }) => holders[scheme].perRequest?.header);
  const proof = details.requestHeaders?.find(({ name }) => names.includes(name.toLowerCase()))?.value;
  // A copy, because a slice keeps the whole header in memory, and a page can write one of any length.
  if (proof) keep(underWay, details.requestId, [...proof.slice(-PROOF_TAIL)].join(''));
}

/** Gives a function that listens to these locks' audiences only. */
export function createProofWatch(onNews: () => void): (locks: readonly Lock[]) => void {
  const { onBeforeSendHeaders, onSendHeaders, onHeadersReceived } = browser.webRequest;
  let watched = '';

  function noteResponse(details: WebRequest.OnHeadersReceivedDetailsType): undefined {
    const tail = underWay.get(details.requestId);
    underWay.delete(details.requestId);
    if (!tail && details.method === 'OPTIONS') return;
    for (const lock of locksBehind(details)) {
      const { perRequest } = holders[lock.scheme];
      if (perRequest && hear(lock, perRequest, details, tail)) onNews();
    }
  }

  return (locks) => {
    const urls = patternsOf(locks);
    if (urls.join() === watched) return;
    watched = urls.join();
    (import.meta.env.FIREFOX ? onBeforeSendHeaders : onSendHeaders).removeListener(noteRequest);
    onHeadersReceived.removeListener(noteResponse);
    if (urls.length === 0) return;
    const filter: WebRequest.RequestFilter = { urls, types: ['xmlhttprequest'] };
    // Firefox holds events back for up to 250 ms, unless their listener can block.
    if (import.meta.env.FIREFOX) onBeforeSendHeaders.addListener(noteRequest, filter, ['requestHeaders', 'blocking']);
    else onSendHeaders.addListener(noteRequest, filter, ['requestHeaders']);
    onHeadersReceived.addListener(
      noteResponse,
      filter,
      import.meta.env.FIREFOX ? ['responseHeaders', 'blocking'] : ['responseHeaders'],
    );
  };
}
