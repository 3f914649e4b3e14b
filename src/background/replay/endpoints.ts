import browser from 'webextension-polyfill';
import { cancelReplay, lackingAccess, openAccessPrompt, sendReplay } from '../../protocol/replay-sending.ts';
import { Failure } from '../../protocol/result.ts';
import { createQueue } from '../queue.ts';
import { reconcile } from '../reconcile.ts';
import { serve } from '../serve.ts';
import { hasAccess } from '../sites/access.ts';
import { send } from './send.ts';

export function serveReplay(): void {
  // One at a time: nothing in a request may mark it as ours, so only its turn tells it from the next.
  const inTurn = createQueue();
  const running = new Map<string, AbortController>();
  let awake: Promise<void> | undefined;

  serve(sendReplay, async (request) => {
    const controller = new AbortController();
    running.set(request.id, controller);
    try {
      // A waking worker replaces all network rules, which must be over before ours is added.
      awake ??= reconcile();
      await awake;
      const { origin } = new URL(request.url);
      if (!(await hasAccess([origin]))) throw new Failure('denied', `Countersign has no access to ${origin}.`);
      return await inTurn(() => send(request, controller.signal));
    } finally {
      running.delete(request.id);
    }
  });

  serve(cancelReplay, (id) => running.get(id)?.abort());

  serve(lackingAccess, async (origins) => {
    const granted = await Promise.all(origins.map((origin) => hasAccess([origin])));
    return origins.filter((_, index) => !granted[index]);
  });

  serve(openAccessPrompt, async (origins) => {
    const search = new URLSearchParams(origins.map((origin) => ['origin', origin]));
    const url = browser.runtime.getURL(`src/ui/replay/index.html?${search}`);
    await browser.windows.create({ url, type: 'popup', width: 480, height: 340 });
  });
}
