// Runs in the page's own world: before its first script, or late when access is granted to an open page.
// The page can change all of it, so it holds no secret.
import { BRIDGE_TO_PAGE, type BridgeToPage, EXPECTS_LOCK, PAGE_TO_BRIDGE } from '../../protocol/page-messages.ts';
import { keepListening } from '../listen.ts';
import { installLocks, type Transport } from './api.ts';
import { proveFetches } from './dpop-fetch.ts';
import { dpopDetour } from './dpop-xhr.ts';
import { retryRefusedMedia } from './retry-media.ts';

function bridgeTransport(): Transport {
  let receive: (news: BridgeToPage) => void;
  const onNews = (event: Event): void => receive(JSON.parse((event as CustomEvent<string>).detail));
  const isHeard = (detail: string): boolean =>
    !dispatchEvent(new CustomEvent(PAGE_TO_BRIDGE, { detail, cancelable: true }));
  return {
    holder: 'extension',
    listen(given) {
      receive = given;
      keepListening(() => addEventListener(BRIDGE_TO_PAGE, onNews));
    },
    expectsLock: () => !dispatchEvent(new Event(EXPECTS_LOCK, { cancelable: true })),
    send(message) {
      // Just after `document.open()`, the bridge needs a microtask to listen again.
      if (!isHeard(message)) queueMicrotask(() => isHeard(message) || receive({ type: 'gone' }));
    },
  };
}

// An element with this id also shows up on window, but not as its own property.
if (!Object.hasOwn(window, 'countersign')) {
  const value = installLocks(
    bridgeTransport(),
    dpopDetour((request) => beneath(request)),
  );
  // Over the app lock's wrapper, which then gets each request that needs no proof.
  const beneath = proveFetches();
  Object.defineProperty(window, 'countersign', { value, enumerable: true, configurable: true });
  retryRefusedMedia();
  dispatchEvent(new Event('countersign:ready'));
}
