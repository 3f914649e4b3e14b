import type { Carrier } from '../../schemes/app-lock/placement.ts';
import { sync } from './channel.ts';
import { absoluteUrl, confirmRequest, isWatching, matchOf, mayConcernLock, mustWait, shieldedUrl } from './confirm.ts';
import { mayBeOurFault, nextAttempt, reportResponse, visibleUrl } from './refusal.ts';

export type Send = (request: Request) => Promise<Response>;

export function unlessAborted<Value>(signal: AbortSignal, wait: () => Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => reject(signal.reason);
    signal.addEventListener('abort', abort);
    void wait()
      .then(resolve, reject)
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

/** Only a request that was made from a stream is refused in no-cors mode (Fetch §5.4). The probe uses up a copy. */
export function hasStreamBody(request: Request): boolean {
  if (!request.body) return false;
  const copy = request.clone();
  try {
    new Request(copy, { method: 'POST', mode: 'no-cors', cache: 'default' });
    return false;
  } catch {
    void copy.body?.cancel();
    return true;
  }
}

export const optionsOf = (request: Request): RequestInit =>
  Object.fromEntries(KEPT.map((name) => [name, request[name]]));

/** A request's URL is fixed, so a new one means a new request. */
export async function withUrl(request: Request, url: string, init: RequestInit | undefined): Promise<Request> {
  const options = { ...init, ...optionsOf(request), body: null, duplex: 'half' };
  // Firefox has no `body` to look at.
  if (/^(GET|HEAD)$/.test(request.method) || request.body === null) return new Request(url, options);
  // Only a body that was given as a stream may be sent as one: that needs HTTP/2.
  if (hasStreamBody(request)) return new Request(url, { ...options, body: request.body });
  // A file stays on the disk. Any other body may have changed since the call, so the request's own copy is read.
  const body = init?.body instanceof Blob ? init.body : await request.arrayBuffer();
  return new Request(url, { ...options, body: body instanceof Blob || body.byteLength > 0 ? body : null });
}

async function sendAs(send: Send, request: Request, { url, authorization }: Carrier, init?: RequestInit) {
  const planned = url === request.url ? request : await withUrl(request, url, init);
  if (authorization !== null) planned.headers.set('Authorization', authorization);
  return send(planned);
}

/** Hides our changes of address from the page, which may store the URL or resolve others against it. */
export function showAs(response: Response, url: string, redirected: boolean): Response {
  if (response.url === url && response.redirected === redirected) return response;
  const clone = response.clone.bind(response);
  return Object.defineProperties(response, {
    url: { value: url, configurable: true },
    redirected: { value: redirected, configurable: true },
    clone: { value: () => showAs(clone(), url, redirected), configurable: true, writable: true },
  });
}

async function sendLocked(send: Send, request: Request, asked: Carrier, init?: RequestInit): Promise<Response> {
  // A no-cors request drops the header in silence, so only the network layer can serve it.
  const canSetHeader = request.mode !== 'no-cors';
  const attempts = { redirects: 0, repeated: false };
  for (let carrier = asked; ; ) {
    if (mustWait(carrier)) await unlessAborted(request.signal, sync);
    const confirmed = confirmRequest(carrier, canSetHeader);
    if (!confirmed) return sendAs(send, request, { ...carrier, url: shieldedUrl(carrier.url) }, init);

    const response = await sendAs(send, request, confirmed, init);
    const outcome = {
      status: response.status,
      url: response.url,
      header: (name: string) => response.headers.get(name),
    };
    const suspect = mayBeOurFault(confirmed, request.method, outcome, attempts);
    reportResponse(confirmed, outcome);
    const next: Carrier | null = suspect
      ? await unlessAborted(request.signal, () => nextAttempt(confirmed, carrier, outcome, attempts))
      : null;
    if (!next) {
      return showAs(
        response,
        visibleUrl(confirmed, carrier.url, response.url),
        response.redirected || attempts.redirects > 0,
      );
    }
    response.body?.cancel().catch(() => {});
    carrier = next;
  }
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
          if (mustWait(carrier) || matchOf(carrier) || shieldedUrl(url) !== url)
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
