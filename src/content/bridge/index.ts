// The isolated bridge: carries calls from the page to the worker and news back, across worker stops.
import { LIMITS } from '../../protocol/limits.ts';
import {
  type BackgroundToPage,
  BRIDGE_TO_PAGE,
  type BridgeToPage,
  EXPECTS_LOCK,
  PAGE_TO_BRIDGE,
  type PageToBackground,
  PORT_NAME,
  WAKE_UP,
} from '../../protocol/page-messages.ts';
import { keepListening } from '../listen.ts';

const MAX_ATTEMPTS = 10;

/** Shared with the hint script, which sets `mayHoldLock`, and with any second copy of this one. */
const world = globalThis as { mayHoldLock?: boolean; isBridged?: () => boolean };
const unanswered = new Map<string, PageToBackground>();
let port: chrome.runtime.Port | null = null;
let holdsLock = false;
let attempts = 0;

// An event, unlike postMessage, reaches no other frame and none of the page's own listeners.
function tell(news: BridgeToPage): void {
  dispatchEvent(new CustomEvent(BRIDGE_TO_PAGE, { detail: JSON.stringify(news) }));
}

function giveUp(): void {
  unanswered.clear();
  holdsLock = false;
  attempts = 0;
  tell({ type: 'gone' });
}

function receive(news: BackgroundToPage): void {
  attempts = 0;
  if (news.type === 'state') {
    holdsLock = news.locks.length > 0;
    world.mayHoldLock = holdsLock;
  } else unanswered.delete(news.id);
  tell(news);
}

function reconnect(): void {
  // Reading it marks it as handled.
  void chrome.runtime?.lastError;
  port = null;
  // Connecting wakes the worker, which then refreshes the rules. A page without a lock lets it sleep.
  if (!holdsLock && unanswered.size === 0) tell({ type: 'asleep' });
  else if (attempts++ === 0) connect();
  else if (attempts <= MAX_ATTEMPTS) setTimeout(connect, attempts * 50);
  else giveUp();
}

function connect(): void {
  // A prerendered page is not yet the tab's page, so the browser cannot tell us its top-level site.
  if (port || (document as { prerendering?: boolean }).prerendering) return;
  try {
    port = chrome.runtime.connect({ name: PORT_NAME });
  } catch {
    giveUp();
    return;
  }
  port.onMessage.addListener(receive);
  port.onDisconnect.addListener(reconnect);
  for (const message of unanswered.values()) port.postMessage(message);
}

function parse(detail: unknown): PageToBackground | null {
  if (typeof detail !== 'string' || detail.length > LIMITS.messageLength) return null;
  try {
    const { id, call } = JSON.parse(detail);
    return typeof id === 'string' ? { id, call } : null;
  } catch {
    return null;
  }
}

function forward(event: Event): void {
  const message = parse((event as CustomEvent<unknown>).detail);
  if (!message) return;
  // Tells the page script that a bridge is still here: Firefox removes ours without notice.
  event.preventDefault();
  unanswered.set(message.id, message);
  try {
    if (port) port.postMessage(message);
    else connect();
  } catch {
    reconnect();
  }
}

/** An open port would keep the page out of the back/forward cache, and news is lost while it is there. */
function suspend(): void {
  port?.disconnect();
  port = null;
  tell({ type: 'asleep' });
}

/** The site may have been given a lock while this page was not listening. */
function wakeUp(): void {
  world.mayHoldLock = true;
  connect();
}

function resume({ persisted }: PageTransitionEvent): void {
  if (persisted) wakeUp();
}

function answerExpectation(event: Event): void {
  if (world.mayHoldLock) event.preventDefault();
}

// A second copy in the same page would make each call twice.
if (!world.isBridged?.()) {
  // The extension's id is gone from a copy that an update has cut off.
  world.isBridged = () => !!chrome.runtime?.id;
  keepListening(() => {
    addEventListener(PAGE_TO_BRIDGE, forward);
    addEventListener(EXPECTS_LOCK, answerExpectation);
    addEventListener('pagehide', suspend);
    addEventListener('pageshow', resume);
    document.addEventListener('prerenderingchange', wakeUp);
  });
  chrome.runtime.onMessage.addListener((message) => {
    if (message === WAKE_UP + location.origin && !port) wakeUp();
  });
  // These get no hint, which would tell them of the site's lock elsewhere.
  if (window !== window.top || chrome.extension.inIncognitoContext) world.mayHoldLock = true;
  connect();
}
