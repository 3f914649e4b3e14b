import type { Carrier } from '../../lock/placement.ts';
import { lockById, sync } from './channel.ts';
import { absoluteUrl, isWatching, lockFor, mayConcernLock, mustWait, type Plan, planFor } from './plan.ts';
import { deservesRetry, syncAfterRefusal } from './refusal.ts';

type Send = (request: Request) => Promise<Response>;

function unlessAborted(signal: AbortSignal, wait: () => Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => reject(signal.reason);
    signal.addEventListener('abort', abort);
    void wait()
      .then(resolve)
      .finally(() => signal.removeEventListener('abort', abort));
  });
}

const KEPT = [
  'method',
  'headers',
  'mode',
  'credentials',
  'cache',
  'redirect',
  'referrer',
  'referrerPolicy',
  'integrity',
  'keepalive',
  'signal',
] as const;

/** A request's URL is fixed, so a new one means a new request. */
async function withUrl(request: Request, url: string, init: RequestInit | undefined): Promise<Request> {
  const same: RequestInit = Object.fromEntries(KEPT.map((name) => [name, request[name]]));
  // Only a body that was given as a stream may be sent as one: that needs HTTP/2.
  const buffered =
    !/^(GET|HEAD)$/.test(request.method) && request.body !== null && !(init?.body instanceof ReadableStream);
  return new Request(url, { ...init, ...same, body: buffered ? await request.arrayBuffer() : (request.body ?? null) });
}

async function sendPlanned(send: Send, request: Request, plan: Plan, init: RequestInit | undefined): Promise<Response> {
  const planned = plan.url === request.url ? request : await withUrl(request, plan.url, init);
  if (plan.authorization !== null) planned.headers.set('Authorization', plan.authorization);
  return send(planned);
}

async function sendLocked(
  send: Send,
  request: Request,
  carrier: Carrier,
  init: RequestInit | undefined,
): Promise<Response> {
  // A no-cors request drops the header in silence, so only the network layer can serve it.
  const canSetHeader = request.mode !== 'no-cors';
  if (mustWait(carrier)) await unlessAborted(request.signal, sync);
  const plan = planFor(carrier, canSetHeader);
  if (!plan) return send(request);

  const response = await sendPlanned(send, request, plan, init);
  if (!deservesRetry(plan, request.method, response.status)) return response;
  await unlessAborted(request.signal, () => syncAfterRefusal(plan.lock.id));
  const latest = lockById(plan.lock.id);
  const mended = latest?.clockOffset !== (plan.lock.clockOffset ?? 0) || latest.ruled !== plan.lock.ruled;
  const second = mended && planFor(carrier, canSetHeader);
  return second ? sendPlanned(send, request, second, init) : response;
}

export function wrapFetch(): void {
  const NativeRequest = Request;
  // A proxy keeps the function's name and length, and hands every other call on untouched.
  window.fetch = new Proxy(fetch, {
    apply(native, self, args: Parameters<typeof fetch>) {
      if (!isWatching()) return Reflect.apply(native, self, args);
      const [input, init] = args;
      const send: Send = (request) => Reflect.apply(native, self, [request]);
      try {
        const given = input instanceof NativeRequest ? input : null;
        const url = given?.url ?? absoluteUrl(input);
        if (mayConcernLock(url)) {
          const headers = init?.headers ?? given?.headers;
          // An iterator can be read only once, so it is read into the request that is then sent.
          const built = headers && 'next' in headers ? new NativeRequest(input, init) : null;
          const carrier = {
            url,
            authorization: headers ? (built?.headers ?? new Headers(headers)).get('Authorization') : null,
          };
          // Built now, as fetch would: the page may reuse its arguments while we wait.
          if (mustWait(carrier) || lockFor(carrier))
            return sendLocked(send, built ?? new NativeRequest(input, init), carrier, init);
          if (built) return send(built);
        }
      } catch {
        // Bad arguments: the browser's own fetch rejects them in its own words.
      }
      return Reflect.apply(native, self, args);
    },
  });
}
