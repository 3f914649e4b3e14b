// Gives each of the page's requests a DPoP proof (RFC 9449), which the worker signs.
import { LIMITS } from '../../protocol/limits.ts';
import { type HeardResponse, type LockView, PROOF_TAIL } from '../../protocol/page-messages.ts';
import type { Failure } from '../../protocol/result.ts';
import { accessTokenIn, isOAuthForm, NONCE_CHALLENGE, termsOf } from '../../schemes/dpop/placement.ts';
import { callHolder, prove, state, sync, transport } from './channel.ts';
import { absoluteUrl, audienceOf, isWatching } from './confirm.ts';
import { MAX_REDIRECTS } from './refusal.ts';
import { hasStreamBody, optionsOf, type Send, showAs, unlessAborted, withUrl } from './wrap-fetch.ts';

/** What a request shows of its need for a proof, before its body is read. */
export interface Signs {
  url: string;
  token: string | null;
  /** It is a form that is, or may turn out to be, an OAuth request. */
  isForm: boolean;
}

const BODY_HEADERS = ['Content-Type', 'Content-Encoding', 'Content-Language', 'Content-Location'];

/** Null for a request that needs no proof of ours, whatever locks there are. */
export function signsOf(method: string, url: string, headers: Headers, body?: unknown): Signs | null {
  const token = accessTokenIn(headers.get('Authorization'));
  const type = headers.get('Content-Type') ?? (body instanceof Blob ? body.type : null);
  // Only text can be read at once. Any other form is looked into on its way.
  const isText = typeof body === 'string' || body instanceof URLSearchParams;
  const isForm =
    /^post$/i.test(method) &&
    (type ? /^application\/x-www-form-urlencoded/i.test(type) : body instanceof URLSearchParams) &&
    (!isText || isOAuthForm(`${body}`));
  return (token || isForm) && !headers.has('DPoP') ? { url, token, isForm } : null;
}

export const mustWaitForLock = (): boolean => !state.current && !!transport.expectsLock?.();

/** The one that lasts longest comes first, so that every tab asks for tokens with the same key. */
export function locksFor(url: string): LockView[] {
  return state.locks
    .filter((lock) => lock.perRequest && audienceOf(lock, url))
    .sort((a, b) => b.expiresAt - a.expiresAt);
}

function holds({ key, tokens }: LockView, token: string): boolean {
  return tokens.includes(token) || ('jkt' in key && termsOf(token).jkt === key.jkt);
}

export function lockHolding({ url, token }: Signs): LockView | undefined {
  return locksFor(url).find((lock) => token && holds(lock, token));
}

/** Leaves the body for the page. */
async function jsonOf(response: Response): Promise<Record<string, unknown>> {
  return Object(
    await response
      .clone()
      .json()
      .catch(() => null),
  );
}

function recall({ id: lockId }: LockView, proof: string): Promise<HeardResponse | null> {
  return callHolder<HeardResponse | null>({ method: 'recall', lockId, tail: proof.slice(-PROOF_TAIL) }).catch(
    () => null,
  );
}

/** The nonce that the server wants, if it refused for want of it and for nothing else (sections 8 and 9). */
async function demandedNonce(response: Response, lock: LockView, proof: string): Promise<string | null> {
  const { status, headers, type } = response;
  if (status !== 400 && status !== 401) return null;
  const shown = headers.get('DPoP-Nonce');
  const challenged = NONCE_CHALLENGE.test(headers.get('WWW-Authenticate') ?? '');
  const heard = type === 'cors' && !(shown && challenged) ? await recall(lock, proof) : null;
  const nonce = shown ?? heard?.nonce;
  if (!nonce || nonce.length > LIMITS.nonceLength) return null;
  return challenged || heard?.demandsNonce || (await jsonOf(response)).error === 'use_dpop_nonce' ? nonce : null;
}

/** Before the page sees the token, so that its next request is covered. */
async function bindIssuedToken(response: Response, lock: LockView): Promise<void> {
  const { token_type: type, access_token: accessToken } = await jsonOf(response);
  if (typeof accessToken !== 'string' || !/^dpop$/i.test(`${type}`) || holds(lock, accessToken)) return;
  await callHolder({ method: 'bind', lockId: lock.id, accessToken }).catch(() => {});
}

/** The request that the browser would send after this redirect (Fetch §4.5). */
async function redirected(request: Request, heard: HeardResponse | null, init?: RequestInit): Promise<Request> {
  if (!heard?.location) throw new TypeError('Failed to fetch: Countersign could not follow a redirect.');
  const { status, location: url } = heard;
  const dropsBody = status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST';
  const next = dropsBody
    ? new Request(url, { ...optionsOf(request), method: 'GET' })
    : await withUrl(request, url, init);
  if (dropsBody) for (const name of BODY_HEADERS) next.headers.delete(name);
  const from = new URL(request.url).origin;
  if (url.startsWith(`${from}/`)) return next;
  next.headers.delete('Authorization');
  // The browser would mark it with `Origin: null`. We cannot, so another server must not get to spend the user's cookies.
  return from === location.origin ? next : new Request(next, { ...optionsOf(next), credentials: 'omit' });
}

/**
 * Sends a request with a proof if it needs one. The browser would carry the DPoP header along a redirect, even to another
 * origin, so redirects are followed here.
 */
export async function sendProven(send: Send, asked: Request, init?: RequestInit): Promise<Response> {
  const { signal, redirect, referrer, referrerPolicy } = asked;
  const waitFor = <Value>(work: () => Promise<Value>): Promise<Value> => unlessAborted(signal, work);
  const home = `${new URL(asked.url).origin}/`;
  // A keepalive request may be the page's last act, and would be lost if it waited.
  if (!asked.keepalive && mustWaitForLock()) await waitFor(sync);
  let request = asked;
  let redirects = 0;
  let nonce: string | undefined;
  let isResent = false;
  const shown = (response: Response): Response => showAs(response, response.url, response.redirected || redirects > 0);

  for (;;) {
    const { method, url } = request;
    const signs = url.startsWith(home) ? signsOf(method, url, request.headers) : null;
    const isStream = hasStreamBody(request);
    const holding = signs && lockHolding(signs);
    const [first] = locksFor(url);
    const isOAuth = first && signs?.isForm && !isStream && isOAuthForm(await request.clone().text());
    const lock = holding ?? (isOAuth ? first : null);
    const accessToken = holding ? signs.token : null;
    // When the lock has ended meanwhile, the request goes as the page wrote it.
    const proof =
      lock &&
      (await waitFor(() =>
        prove(lock.id, { method, url, accessToken, nonce }).catch((error: Failure) => {
          if (error.code !== 'released' && error.code !== 'unavailable') throw error;
        }),
      ));
    if (!proof) return shown(await send(request));

    const options = { referrer, referrerPolicy, redirect: redirect === 'follow' ? 'manual' : redirect } as const;
    const proven = new Request(isStream ? request : request.clone(), options);
    proven.headers.set('DPoP', proof);
    if (accessToken) proven.headers.set('Authorization', `DPoP ${accessToken}`);
    const response = await send(proven);

    if (response.type === 'opaqueredirect' && redirect === 'follow') {
      const heard = ++redirects > MAX_REDIRECTS ? null : await waitFor(() => recall(lock, proof));
      request = await redirected(request, heard, init);
      nonce = undefined;
      continue;
    }
    const demanded: string | null =
      isResent || isStream ? null : await waitFor(() => demandedNonce(response, lock, proof));
    if (!demanded) {
      if (isOAuth && response.ok) await waitFor(() => bindIssuedToken(response, lock));
      return shown(response);
    }
    response.body?.cancel().catch(() => {});
    nonce = demanded;
    isResent = true;
  }
}

/** Gives the `fetch` beneath the wrapper. */
export function proveFetches(): Send {
  const NativeRequest = Request;
  const beneath = fetch;
  const send: Send = (request) => beneath(request);
  window.fetch = new Proxy(beneath, {
    apply(_, self, args: Parameters<typeof fetch>) {
      if (!isWatching()) return Reflect.apply(beneath, self, args);
      const [input, init] = args;
      try {
        const given = input instanceof NativeRequest ? input : null;
        const url = given?.url ?? absoluteUrl(input);
        // A no-cors request can carry neither header.
        if ((init?.mode ?? given?.mode) !== 'no-cors' && (locksFor(url).length > 0 || mustWaitForLock())) {
          const headers = init?.headers ?? given?.headers;
          // An iterator can be read only once, so it is read into the request that is then sent.
          if (
            (headers && 'next' in headers) ||
            signsOf(init?.method ?? given?.method ?? '', url, new Headers(headers), init?.body)
          ) {
            return sendProven(send, new NativeRequest(input, init), init);
          }
        }
      } catch {
        // Bad arguments: the browser's own fetch rejects them in its own words.
      }
      return Reflect.apply(beneath, self, args);
    },
  });
  return send;
}
