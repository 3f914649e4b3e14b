import * as v from 'valibot';
import browser, { type Runtime } from 'webextension-polyfill';
import { webOrigin } from '../../lock/origins.ts';
import { PORT_NAME } from '../../protocol/page-messages.ts';
import { Failure, toResult } from '../../protocol/result.ts';
import { post, reconcile } from '../reconcile.ts';
import { restored } from '../restore.ts';
import { handleCall, isPartOfRequest, PageEnvelope } from './calls.ts';
import { tabs, type Viewer } from './tabs.ts';

/** Null for a sandboxed frame, or one inside a page that is not on the web. */
async function identify(port: Runtime.Port, signal: AbortSignal): Promise<Viewer | null> {
  const { tab, frameId, origin: claimed } = (port.sender ?? {}) as Runtime.MessageSender & { origin?: string };
  const origin = webOrigin(claimed);
  if (!origin || tab?.id === undefined) return null;
  const top =
    frameId === 0 ? null : await browser.webNavigation.getFrame({ tabId: tab.id, frameId: 0 }).catch(() => null);
  const topOrigin = frameId === 0 ? origin : webOrigin(top?.url);
  return topOrigin ? { port, signal, origin, topOrigin, incognito: tab.incognito, tabId: tab.id } : null;
}

async function admit(port: Runtime.Port, signal: AbortSignal): Promise<Viewer | null> {
  const [viewer] = await Promise.all([identify(port, signal), restored]);
  if (!viewer || signal.aborted) {
    post(port, { type: 'state', locks: [] });
    return null;
  }
  tabs.connect(viewer);
  signal.addEventListener('abort', () => {
    tabs.disconnect(viewer);
    void reconcile();
  });
  return viewer;
}

export function acceptPages(): void {
  browser.runtime.onConnect.addListener((port) => {
    if (port.name !== PORT_NAME) return;
    const gone = new AbortController();
    const admitted = admit(port, gone.signal);
    const served = admitted.then(reconcile);
    let hasCalled = false;
    port.onDisconnect.addListener(() => {
      // Reading it marks it as handled.
      void browser.runtime.lastError;
      gone.abort();
    });
    port.onMessage.addListener(async (message: unknown) => {
      if (!v.is(PageEnvelope, message)) return;
      const result = await toResult(async () => {
        const viewer = await admitted;
        if (!viewer)
          throw new Failure('unavailable', 'A sandboxed frame, or one outside a web page, cannot hold a lock.');
        // In a page that was already open, the bridge may have passed on the state before the page's script was there.
        if (!hasCalled) delete viewer.lastState;
        hasCalled = true;
        // A worker that has just started must listen for responses before it signs.
        if (isPartOfRequest(message.call)) await served;
        return handleCall(viewer, message.id, message.call);
      });
      const hasEnded = !result.ok && result.code === 'released';
      if (hasEnded || !isPartOfRequest(message.call)) await reconcile();
      post(port, { type: 'answer', id: message.id, result });
    });
  });
}
