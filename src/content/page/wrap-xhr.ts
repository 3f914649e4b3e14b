import type { Carrier } from '../../schemes/app-lock/placement.ts';
import { sync } from './channel.ts';
import { absoluteUrl, isWatching, mustWait, type Plan, planFor, shieldedUrl } from './plan.ts';
import { type Attempts, mayBeOurFault, nextAttempt, type Outcome, reportResponse, visibleUrl } from './refusal.ts';
import { type Body, outcomeOf, replayEvents, snapshotOf, type Withheld } from './xhr-stand-ins.ts';

/** What the page has asked for since `open`. Opening again replaces it, which cancels a held send. */
interface Draft {
  method: string;
  url: string;
  /** The rest of `open`'s arguments. */
  rest: [async?: boolean, ...credentials: unknown[]];
  headers: [name: string, value: string][];
  /** Set when the page calls `send`. */
  attempts?: Attempts;
  /** The page has called `send`, and we have not. */
  held?: boolean;
  /** The page has had its `loadstart`, so any later one is ours. */
  started?: boolean;
  plan?: Plan | null;
  /** A refusal that may be retried, and the events of it that the page has not been given. */
  refusal?: { outcome: Outcome; events: Withheld[] } | null;
}

const EVENTS = ['loadstart', 'readystatechange', 'progress', 'load', 'error', 'timeout', 'loadend'];

const drafts = new WeakMap<XMLHttpRequest, Draft>();
/** Those that `screenEvent` listens to. One that is older than the wrappers, or than the lock, is not among them. */
const screened = new WeakSet<XMLHttpRequest>();
let native: Pick<XMLHttpRequest, 'open' | 'send' | 'abort' | 'setRequestHeader'>;
let nativeResponseUrl = (xhr: XMLHttpRequest): string => xhr.responseURL;

const isAuthorization = ([name]: [string, string]): boolean => name.toLowerCase() === 'authorization';
const isAsync = ({ rest }: Draft): boolean => rest.length === 0 || !!rest[0];

function carrierOf({ url, headers }: Draft): Carrier {
  const values = headers.filter(isAuthorization).map(([, value]) => value.trim());
  return { url, authorization: values.length > 0 ? values.join(', ') : null };
}

/** Opening again is the only way to change a URL or replace a header. It fires no event while not yet sent. */
function reopen(xhr: XMLHttpRequest, { method, rest, headers }: Draft, { url, authorization }: Carrier): void {
  Reflect.apply(native.open, xhr, [method, url, ...rest]);
  for (const header of headers) if (!isAuthorization(header)) native.setRequestHeader.apply(xhr, header);
  if (authorization !== null) native.setRequestHeader.call(xhr, 'Authorization', authorization);
}

function dispatch(xhr: XMLHttpRequest, draft: Draft, body: Body): void {
  const carrier = carrierOf(draft);
  draft.plan = planFor(carrier);
  const wanted = draft.plan ?? { ...carrier, url: shieldedUrl(carrier.url) };
  if (wanted.url !== carrier.url || wanted.authorization !== carrier.authorization) reopen(xhr, draft, wanted);
  draft.held = false;
  native.send.call(xhr, body);
}

function hold(xhr: XMLHttpRequest, draft: Draft, body: Body): void {
  draft.held = true;
  void sync().then(() => drafts.get(xhr) === draft && dispatch(xhr, draft, body));
  // The browser fires it before `send` returns.
  if (screened.has(xhr) && !draft.started) xhr.dispatchEvent(new ProgressEvent('loadstart'));
}

/** Runs when a withheld refusal is complete: sends again, or else lets the page have it after all. */
async function settleRefusal(xhr: XMLHttpRequest, draft: Draft): Promise<void> {
  const { plan, refusal, attempts } = draft;
  if (!plan || !refusal || !attempts) return;
  const next = await nextAttempt(plan, carrierOf(draft), refusal.outcome, attempts);
  const isCurrent = (): boolean => drafts.get(xhr) === draft;
  if (!isCurrent()) return;
  if (next) reopen(xhr, draft, next);
  draft.refusal = null;
  if (!next) return replayEvents(xhr, refusal.events, isCurrent);
  draft.url = next.url;
  if (mustWait(next)) hold(xhr, draft, null);
  else dispatch(xhr, draft, null);
}

/** Keeps from the page the events that it would not have had with no lock. */
function screenEvent(this: XMLHttpRequest, event: Event): void {
  const draft = drafts.get(this);
  if (!draft?.attempts) return;
  if (event.type === 'loadstart') {
    if (draft.started) event.stopImmediatePropagation();
    draft.started = true;
    return;
  }
  if (!draft.plan || !event.isTrusted) return;
  if (this.readyState === this.HEADERS_RECEIVED) {
    const outcome = outcomeOf(this, nativeResponseUrl(this));
    if (mayBeOurFault(draft.plan, draft.method, outcome, draft.attempts)) draft.refusal = { outcome, events: [] };
    reportResponse(draft.plan, outcome);
  }
  if (!draft.refusal) return;
  event.stopImmediatePropagation();
  draft.refusal.events.push({ event, readyState: this.readyState });
  if (event.type === 'loadend') void settleRefusal(this, draft);
}

/** Only a listener that is added at construction runs before all of the page's. */
function listenFirst(): void {
  const wrapped = new Proxy(XMLHttpRequest, {
    construct(Native, args, target) {
      const xhr: XMLHttpRequest = Reflect.construct(Native, args, target);
      if (!isWatching()) return xhr;
      for (const type of EVENTS) xhr.addEventListener(type, screenEvent);
      screened.add(xhr);
      return xhr;
    },
  });
  wrapped.prototype.constructor = wrapped;
  window.XMLHttpRequest = wrapped;
}

/** Hides our changes of address from the page, which may store the URL or resolve others against it. */
function wrapResponseUrl(prototype: XMLHttpRequest): void {
  const get = Object.getOwnPropertyDescriptor(prototype, 'responseURL')?.get;
  if (!get) return;
  nativeResponseUrl = (xhr) => get.call(xhr);
  const wrapped = new Proxy(get, {
    apply(_, xhr: XMLHttpRequest) {
      const draft = drafts.get(xhr);
      return draft?.plan ? visibleUrl(draft.plan, draft.url, get.call(xhr)) : get.call(xhr);
    },
  });
  Object.defineProperty(prototype, 'responseURL', { get: wrapped });
}

function refuseIfHeld(draft: Draft | undefined): void {
  if (draft?.held) throw new DOMException('The object’s state must be OPENED.', 'InvalidStateError');
}

export function wrapXhr(): void {
  const { prototype } = XMLHttpRequest;
  const { open, send, abort, setRequestHeader } = prototype;
  native = { open, send, abort, setRequestHeader };
  listenFirst();
  wrapResponseUrl(prototype);

  prototype.open = new Proxy(open, {
    apply(_, xhr: XMLHttpRequest, args: [string, string | URL, ...Draft['rest']]) {
      const [method, url, ...rest] = args;
      const before = drafts.get(xhr);
      // Before the call, as it fires readystatechange, in which a page may set headers and send.
      drafts.set(xhr, { method, url: absoluteUrl(url), rest, headers: [] });
      try {
        return Reflect.apply(open, xhr, args);
      } catch (error) {
        // Bad arguments leave the earlier request as it was.
        if (before) drafts.set(xhr, before);
        throw error;
      }
    },
  });

  prototype.setRequestHeader = new Proxy(setRequestHeader, {
    apply(_, xhr: XMLHttpRequest, args: unknown[]) {
      const draft = drafts.get(xhr);
      refuseIfHeld(draft);
      Reflect.apply(setRequestHeader, xhr, args);
      draft?.headers.push([String(args[0]), String(args[1])]);
    },
  });

  prototype.send = new Proxy(send, {
    apply(_, xhr: XMLHttpRequest, args: [Body?]) {
      const draft = drafts.get(xhr);
      refuseIfHeld(draft);
      // The browser itself refuses a second call.
      if (!draft || draft.attempts) return Reflect.apply(send, xhr, args);
      draft.attempts = { redirects: 0, repeated: false };
      if (!isWatching() || xhr.readyState !== xhr.OPENED) return Reflect.apply(send, xhr, args);
      if (mustWait(carrierOf(draft))) {
        if (isAsync(draft)) return hold(xhr, draft, snapshotOf(args[0]));
        // A synchronous request cannot wait. A holder in the page signs at once, and the extension in time for the next.
        void sync();
      }
      return dispatch(xhr, draft, args[0]);
    },
  });

  prototype.abort = new Proxy(abort, {
    apply(_, xhr: XMLHttpRequest, args: []) {
      const draft = drafts.get(xhr);
      if (draft?.held || draft?.refusal) {
        // The browser fires abort and loadend only for a request that is under way. This one goes nowhere.
        Reflect.apply(open, xhr, ['GET', 'data:,']);
        send.call(xhr);
        drafts.delete(xhr);
      }
      return Reflect.apply(abort, xhr, args);
    },
  });
}
