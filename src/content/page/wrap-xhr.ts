// An XHR reads its body and fires its events at fixed moments. When a lock makes it wait, we keep both for later.
import type { Carrier } from '../../schemes/app-lock/placement.ts';
import { sync } from './channel.ts';
import { absoluteUrl, type Confirmed, confirmRequest, isWatching, mustWait, shieldedUrl } from './confirm.ts';
import { type Attempts, mayBeOurFault, nextAttempt, type Outcome, reportResponse, visibleUrl } from './refusal.ts';

export type Body = Parameters<XMLHttpRequest['send']>[0];

/** An event that was kept from the page, and the state that it was fired in. */
export interface Withheld {
  event: Event;
  readyState: number;
}

/** The body as it is now: `send` reads it at once, so the page is free to change it afterwards. */
function snapshotOf(body: Body): Body {
  if (body === null || body === undefined) return body;
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  // By its tag, since `instanceof` fails for an object from another frame.
  const kind = Object.prototype.toString.call(body).slice('[object '.length, -1);
  if (kind === 'Blob' || kind === 'File') return body;
  if (kind === 'ArrayBuffer') return (body as ArrayBuffer).slice(0);
  if (kind === 'URLSearchParams') return new URLSearchParams(body as URLSearchParams);
  if (kind.endsWith('Document')) return (body as Document).cloneNode(true) as Document;
  if (kind !== 'FormData') return String(body);
  const copy = new FormData();
  (body as FormData).forEach((value, name) => void copy.append(name, value));
  return copy;
}

function outcomeOf(xhr: XMLHttpRequest, url: string): Outcome {
  // Asking by name for a header that CORS hides would log an error in the page's console.
  const header = (name: string): string | null =>
    new RegExp(`^${name}: (.*)`, 'im').exec(xhr.getAllResponseHeaders())?.[1] ?? null;
  return { status: xhr.status, url, header };
}

/** Gives the page a finished response's events in order, until it aborts the request or opens another. */
function replayEvents(xhr: XMLHttpRequest, events: readonly Withheld[], isCurrent: () => boolean): void {
  for (const { event, readyState } of events) {
    const unfinished = readyState !== xhr.DONE;
    if (unfinished) Object.defineProperty(xhr, 'readyState', { value: readyState, configurable: true });
    xhr.dispatchEvent(event instanceof ProgressEvent ? new ProgressEvent(event.type, event) : new Event(event.type));
    Reflect.deleteProperty(xhr, 'readyState');
    if (unfinished && !isCurrent()) return;
  }
}

/** What the page has asked for since `open`. Opening again replaces it, which cancels a held send. */
export interface Opened {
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
  confirmed?: Confirmed | null;
  /** Set when the request has taken the detour. `drop` ends it with no event. */
  standIn?: { abort(): void; drop(): void };
  /** A refusal that may be retried, and the events of it that the page has not been given. */
  refusal?: { outcome: Outcome; events: Withheld[] } | null;
}

/** Another way to send the requests that the browser's XHR cannot send safely. */
export interface XhrDetour {
  /** The request may be one of them, which only the current state can tell. */
  mustWait(opened: Opened, body: Body): boolean;
  /** True when it has taken the request over, and has set `standIn`. */
  take(xhr: XMLHttpRequest, opened: Opened, body: Body): boolean;
}

const EVENTS = ['loadstart', 'readystatechange', 'progress', 'load', 'error', 'timeout', 'loadend'];

const openings = new WeakMap<XMLHttpRequest, Opened>();
/** Those that `screenEvent` listens to. One that is older than the wrappers, or than the lock, is not among them. */
const screened = new WeakSet<XMLHttpRequest>();
let detour: XhrDetour | undefined;
let native: Pick<XMLHttpRequest, 'open' | 'send' | 'abort' | 'setRequestHeader'>;
let nativeResponseUrl = (xhr: XMLHttpRequest): string => xhr.responseURL;

const isAuthorization = ([name]: [string, string]): boolean => name.toLowerCase() === 'authorization';
const isAsync = ({ rest }: Opened): boolean => rest.length === 0 || !!rest[0];

function carrierOf({ url, headers }: Opened): Carrier {
  const values = headers.filter(isAuthorization).map(([, value]) => value.trim());
  return { url, authorization: values.length > 0 ? values.join(', ') : null };
}

/** Opening again is the only way to change a URL or replace a header. It fires no event while not yet sent. */
function reopen(xhr: XMLHttpRequest, { method, rest, headers }: Opened, { url, authorization }: Carrier): void {
  Reflect.apply(native.open, xhr, [method, url, ...rest]);
  for (const header of headers) if (!isAuthorization(header)) native.setRequestHeader.apply(xhr, header);
  if (authorization !== null) native.setRequestHeader.call(xhr, 'Authorization', authorization);
}

function dispatch(xhr: XMLHttpRequest, opened: Opened, body: Body): void {
  if (isAsync(opened) && detour?.take(xhr, opened, body)) return;
  const carrier = carrierOf(opened);
  opened.confirmed = confirmRequest(carrier);
  const wanted = opened.confirmed ?? { ...carrier, url: shieldedUrl(carrier.url) };
  if (wanted.url !== carrier.url || wanted.authorization !== carrier.authorization) reopen(xhr, opened, wanted);
  opened.held = false;
  native.send.call(xhr, body);
}

function hold(xhr: XMLHttpRequest, opened: Opened, body: Body): void {
  opened.held = true;
  void sync().then(() => openings.get(xhr) === opened && dispatch(xhr, opened, body));
  // The browser fires it before `send` returns.
  if (screened.has(xhr) && !opened.started) xhr.dispatchEvent(new ProgressEvent('loadstart'));
}

/** Runs when a withheld refusal is complete: sends again, or else lets the page have it after all. */
async function settleRefusal(xhr: XMLHttpRequest, opened: Opened): Promise<void> {
  const { confirmed, refusal, attempts } = opened;
  if (!confirmed || !refusal || !attempts) return;
  const next = await nextAttempt(confirmed, carrierOf(opened), refusal.outcome, attempts);
  const isCurrent = (): boolean => openings.get(xhr) === opened;
  if (!isCurrent()) return;
  if (next) reopen(xhr, opened, next);
  opened.refusal = null;
  if (!next) return replayEvents(xhr, refusal.events, isCurrent);
  opened.url = next.url;
  if (mustWait(next)) hold(xhr, opened, null);
  else dispatch(xhr, opened, null);
}

/** Keeps from the page the events that it would not have had with no lock. */
function screenEvent(this: XMLHttpRequest, event: Event): void {
  const opened = openings.get(this);
  if (!opened?.attempts) return;
  if (event.type === 'loadstart') {
    if (opened.started) event.stopImmediatePropagation();
    opened.started = true;
    return;
  }
  if (!opened.confirmed || !event.isTrusted) return;
  if (this.readyState === this.HEADERS_RECEIVED) {
    const outcome = outcomeOf(this, nativeResponseUrl(this));
    if (mayBeOurFault(opened.confirmed, opened.method, outcome, opened.attempts))
      opened.refusal = { outcome, events: [] };
    reportResponse(opened.confirmed, outcome);
  }
  if (!opened.refusal) return;
  event.stopImmediatePropagation();
  opened.refusal.events.push({ event, readyState: this.readyState });
  if (event.type === 'loadend') void settleRefusal(this, opened);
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
      const opened = openings.get(xhr);
      return opened?.confirmed ? visibleUrl(opened.confirmed, opened.url, get.call(xhr)) : get.call(xhr);
    },
  });
  Object.defineProperty(prototype, 'responseURL', { get: wrapped });
}

function refuseIfHeld(opened: Opened | undefined): void {
  if (opened?.held || opened?.standIn)
    throw new DOMException('The object’s state must be OPENED.', 'InvalidStateError');
}

export function wrapXhr(given?: XhrDetour): void {
  detour = given;
  const { prototype } = XMLHttpRequest;
  const { open, send, abort, setRequestHeader } = prototype;
  native = { open, send, abort, setRequestHeader };
  listenFirst();
  wrapResponseUrl(prototype);

  prototype.open = new Proxy(open, {
    apply(_, xhr: XMLHttpRequest, args: [string, string | URL, ...Opened['rest']]) {
      const [method, url, ...rest] = args;
      const before = openings.get(xhr);
      // Before the call, as it fires readystatechange, in which a page may set headers and send.
      openings.set(xhr, { method, url: absoluteUrl(url), rest, headers: [] });
      try {
        Reflect.apply(open, xhr, args);
      } catch (error) {
        // Bad arguments leave the earlier request as it was.
        if (before) openings.set(xhr, before);
        throw error;
      }
      if (!before?.standIn) return;
      before.standIn.drop();
      // To the browser it was open all along, so it fired none.
      xhr.dispatchEvent(new Event('readystatechange'));
    },
  });

  prototype.setRequestHeader = new Proxy(setRequestHeader, {
    apply(_, xhr: XMLHttpRequest, args: unknown[]) {
      const opened = openings.get(xhr);
      refuseIfHeld(opened);
      Reflect.apply(setRequestHeader, xhr, args);
      opened?.headers.push([String(args[0]), String(args[1])]);
    },
  });

  prototype.send = new Proxy(send, {
    apply(_, xhr: XMLHttpRequest, args: [Body?]) {
      const opened = openings.get(xhr);
      refuseIfHeld(opened);
      // The browser itself refuses a second call.
      if (!opened || opened.attempts) return Reflect.apply(send, xhr, args);
      opened.attempts = { redirects: 0, repeated: false };
      if (!isWatching() || xhr.readyState !== xhr.OPENED) return Reflect.apply(send, xhr, args);
      if (mustWait(carrierOf(opened)) || detour?.mustWait(opened, args[0])) {
        if (isAsync(opened)) return hold(xhr, opened, snapshotOf(args[0]));
        // A synchronous request cannot wait. A holder in the page signs at once, and the extension in time for the next.
        void sync();
      }
      return dispatch(xhr, opened, args[0]);
    },
  });

  prototype.abort = new Proxy(abort, {
    apply(_, xhr: XMLHttpRequest, args: []) {
      const opened = openings.get(xhr);
      if (opened?.standIn) return opened.standIn.abort();
      if (opened?.held || opened?.refusal) {
        // The browser fires abort and loadend only for a request that is under way. This one goes nowhere.
        Reflect.apply(open, xhr, ['GET', 'data:,']);
        send.call(xhr);
        openings.delete(xhr);
      }
      return Reflect.apply(abort, xhr, args);
    },
  });
}
