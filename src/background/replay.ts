// Sends the panel's replayed requests. They come from the extension, so no lock's rule repairs them.
import browser from 'webextension-polyfill';
import {
  type Answered,
  cancelReplay,
  lackingAccess,
  type Outgoing,
  openAccessPrompt,
  sendReplay,
} from '../protocol/replay-endpoints.ts';
import { Failure } from '../protocol/result.ts';
import { explainNoAnswer, explainTimeout } from '../replay/transport.ts';
import { fromByteString, toByteString } from '../traffic/bytes.ts';
import { forceReservedHeaders, watchRequest } from './network/own-request.ts';
import { createQueue } from './queue.ts';
import { reconcile } from './reconcile.ts';
import { serve } from './serve.ts';
import { hasAccess } from './sites/access.ts';

/** Chromium stops a worker whose fetch takes 30 s. */
const TIMEOUT_MS = 20_000;
const MAX_BODY_BYTES = 256 * 1024;
/** How long to listen to a stream of events, which never ends. */
const STREAM_MS = 500;

async function readStart({ body, headers }: Response): Promise<Pick<Answered, 'body' | 'truncated'>> {
  const reader = body?.getReader();
  let bytes = '';
  let truncated = false;
  const cut = (): void => {
    truncated = true;
    reader?.cancel().catch(() => {});
  };
  const timer = headers.get('content-type')?.startsWith('text/event-stream') ? setTimeout(cut, STREAM_MS) : undefined;
  try {
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      bytes += toByteString(chunk.value);
      if (bytes.length > MAX_BODY_BYTES) cut();
    }
  } catch {
    truncated = true;
  }
  clearTimeout(timer);
  return { body: btoa(bytes.slice(0, MAX_BODY_BYTES)), truncated };
}

async function send({ method, url, headers, body }: Outgoing, cancelled: AbortSignal): Promise<Answered> {
  cancelled.throwIfAborted();
  const address = new URL(url);
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  const request = new Request(url, {
    method,
    headers: headers.map(([name, value]) => [name, value]),
    body: body === null ? null : (fromByteString(atob(body)) as Uint8Array<ArrayBuffer>),
    credentials: 'omit',
    redirect: 'manual',
    cache: 'no-store',
    signal: AbortSignal.any([cancelled, timeout]),
  });

  const watch = watchRequest(address);
  const undo = await forceReservedHeaders(address, headers);
  try {
    const response = await fetch(request).catch(() => null);
    cancelled.throwIfAborted();
    if (!response && timeout.aborted) throw new Error(explainTimeout(address.host, TIMEOUT_MS));
    const seen = await watch.seen();
    const answer =
      seen.response ?? (response?.status ? { status: response.status, headers: [...response.headers] } : null);
    if (!answer) throw new Error(explainNoAnswer(seen.error ?? 'the browser gave no reason', address.host));
    return { sent: seen.sent, ...answer, ...(await readStart(response ?? new Response())) };
  } finally {
    watch.stop();
    await undo();
  }
}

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
