import type { Carrier } from '../../lock/placement.ts';
import { sync } from './channel.ts';
import { absoluteUrl, isWatching, mustWait, type Plan, planFor } from './plan.ts';
import { deservesRetry, syncAfterRefusal } from './refusal.ts';

type Body = Parameters<XMLHttpRequest['send']>[0];

/** What the page has asked for since `open`. Opening again replaces it, which cancels a held send. */
interface Draft {
  openArguments: [method: string, url: string | URL, async?: boolean, ...credentials: unknown[]];
  headers: [name: string, value: string][];
  body?: Body;
  /** The page has called `send`, and we have not. */
  held?: boolean;
  /** Set while a refusal may still be retried. */
  plan?: Plan | null;
  /** The response is a refusal that will be retried. */
  hidden?: boolean;
}

const RESPONSE_EVENTS = ['readystatechange', 'progress', 'load', 'error', 'timeout', 'loadend'];

const drafts = new WeakMap<XMLHttpRequest, Draft>();
const { prototype } = XMLHttpRequest;
const { open, send, abort, setRequestHeader } = prototype;

const isAuthorization = ([name]: [string, string]): boolean => name.toLowerCase() === 'authorization';
const isAsync = ({ openArguments }: Draft): boolean => openArguments.length < 3 || !!openArguments[2];

function carrierOf({ openArguments, headers }: Draft): Carrier {
  const values = headers.filter(isAuthorization).map(([, value]) => value.trim());
  return { url: absoluteUrl(openArguments[1]), authorization: values.length > 0 ? values.join(', ') : null };
}

/** Opening again is the only way to change a URL or replace a header. It fires no event while not yet sent. */
function reopen(
  xhr: XMLHttpRequest,
  { openArguments: [method, , ...rest], headers }: Draft,
  { url, authorization }: Carrier,
): void {
  Reflect.apply(open, xhr, [method, url, ...rest]);
  for (const header of headers) if (!isAuthorization(header)) setRequestHeader.apply(xhr, header);
  if (authorization !== null) setRequestHeader.call(xhr, 'Authorization', authorization);
}

function dispatch(xhr: XMLHttpRequest, draft: Draft, mayRetry: boolean): void {
  const carrier = carrierOf(draft);
  const plan = planFor(carrier);
  if (plan && (plan.url !== carrier.url || plan.authorization !== carrier.authorization)) reopen(xhr, draft, plan);
  draft.held = false;
  draft.plan = mayRetry ? plan : null;
  send.call(xhr, draft.body);
}

function holdUntil(ready: Promise<unknown>, xhr: XMLHttpRequest, draft: Draft, mayRetry: boolean): void {
  draft.held = true;
  void ready.then(() => drafts.get(xhr) === draft && dispatch(xhr, draft, mayRetry));
}

/** Hides a refusal's events from the page, and sends again once they are over. */
function retryRefusal(this: XMLHttpRequest, event: Event): void {
  const draft = drafts.get(this);
  if (!draft?.plan) return;
  if (this.readyState === this.HEADERS_RECEIVED) {
    draft.hidden = deservesRetry(draft.plan, draft.openArguments[0], this.status);
  }
  if (!draft.hidden) return;
  event.stopImmediatePropagation();
  if (event.type !== 'loadend') return;
  reopen(this, draft, carrierOf(draft));
  draft.hidden = false;
  holdUntil(syncAfterRefusal(draft.plan.lock.id), this, draft, false);
}

/** Only a listener that is added at construction runs before all of the page's. */
function listenFirst(): void {
  const wrapped = new Proxy(XMLHttpRequest, {
    construct(native, args, target) {
      const xhr: XMLHttpRequest = Reflect.construct(native, args, target);
      if (isWatching()) for (const type of RESPONSE_EVENTS) xhr.addEventListener(type, retryRefusal);
      return xhr;
    },
  });
  window.XMLHttpRequest = wrapped;
  prototype.constructor = wrapped;
}

function refuseIfHeld(draft: Draft | undefined): void {
  if (draft?.held) throw new DOMException('The object’s state must be OPENED.', 'InvalidStateError');
}

export function wrapXhr(): void {
  listenFirst();

  prototype.open = new Proxy(open, {
    apply(native, xhr: XMLHttpRequest, openArguments: Draft['openArguments']) {
      // Before the call, as it fires readystatechange, in which a page may set headers and send.
      drafts.set(xhr, { openArguments, headers: [] });

      return Reflect.apply(native, xhr, openArguments);
    },
  });

  prototype.setRequestHeader = new Proxy(setRequestHeader, {
    apply(native, xhr: XMLHttpRequest, args: unknown[]) {
      const draft = drafts.get(xhr);
      refuseIfHeld(draft);
      Reflect.apply(native, xhr, args);
      draft?.headers.push([String(args[0]), String(args[1])]);
    },
  });

  prototype.send = new Proxy(send, {
    apply(native, xhr: XMLHttpRequest, args: [Body?]) {
      const draft = drafts.get(xhr);
      refuseIfHeld(draft);
      // A draft with a body has been sent: the browser then refuses the call itself.
      if (!draft || 'body' in draft) return Reflect.apply(native, xhr, args);
      draft.body = args[0];
      if (!isWatching() || xhr.readyState !== xhr.OPENED) return Reflect.apply(native, xhr, args);
      // A synchronous request cannot wait, and goes with the confirmation at hand.
      if (isAsync(draft) && mustWait(carrierOf(draft))) return holdUntil(sync(), xhr, draft, true);
      return dispatch(xhr, draft, isAsync(draft));
    },
  });

  prototype.abort = new Proxy(abort, {
    apply(native, xhr: XMLHttpRequest, args: []) {
      const { held, hidden } = drafts.get(xhr) ?? {};
      if (held || hidden) drafts.delete(xhr);
      if (held) {
        // The browser fires abort and loadend only for a request that was sent. This one goes nowhere.
        Reflect.apply(open, xhr, ['GET', 'data:,']);
        send.call(xhr);
      }
      return Reflect.apply(native, xhr, args);
    },
  });
}
