// The page's half of a lock, for the extension's script and for the holder in `countersign/page`.
// Importing these modules does nothing, so that they can be loaded on a server too.
import type { Countersign, DpopLock, DpopLockRequest, Lock, LockRequest } from '../../protocol/page-api.ts';
import type { LockView } from '../../protocol/page-messages.ts';
import { Failure } from '../../protocol/result.ts';
import {
  callHolder,
  GONE,
  isFresh,
  lockById,
  openChannel,
  prove,
  sync,
  type Transport,
  transport,
  watchState,
} from './channel.ts';
import { absoluteUrl } from './confirm.ts';
import { wrapFetch } from './wrap-fetch.ts';
import { wrapXhr, type XhrDetour } from './wrap-xhr.ts';

/** Far more than the prompt shows, and far less than a message holds. */
const REASON_SENT = 1000;

const handles = new Map<string, { lock: Lock | DpopLock; controller: AbortController }>();

const released = (): Failure => new Failure('released', 'The lock was released or revoked. Request a new one.');

function endLostLocks(gone: boolean): void {
  for (const [id, { lock, controller }] of handles) {
    if (lockById(id)) continue;
    handles.delete(id);
    if (gone) controller.abort(new Failure('unavailable', GONE));
    else if (Date.now() < lock.expiresAt) controller.abort(released());
    else controller.abort(new Failure('expired', 'The lock’s time is up. Request a new one.'));
  }
}

async function confirm(lockId: string, signal: AbortSignal, audience?: string): Promise<string> {
  const held = lockById(lockId);
  if (held && !isFresh(held)) await sync();
  const view = lockById(lockId);
  if (!view) throw signal.reason;
  const { audiences } = view;
  const chosen =
    audience === undefined
      ? (audiences.find(({ clockKnown }) => clockKnown) ?? audiences[0])
      : audiences.find(({ origin }) => origin === audience);
  if (!chosen) throw new Failure('invalid-request', 'Name one of the lock’s audiences, as an exact origin.');
  return chosen.confirmation;
}

function createHandle({ id: lockId, key, expiresAt }: LockView): Lock | DpopLock {
  const controller = new AbortController();
  const { signal } = controller;
  /** However a call ends, a lock that has ended gives its own reason. */
  const whileLive = async <Value>(call: () => Promise<Value>): Promise<Value> => {
    signal.throwIfAborted();
    return call().finally(() => signal.throwIfAborted());
  };
  const common = {
    holder: transport.holder,
    expiresAt,
    signal,
    bind: (accessToken: string) =>
      whileLive(async () => void (await callHolder({ method: 'bind', lockId, accessToken }))),
    async release(): Promise<void> {
      if (!signal.aborted) await callHolder({ method: 'release', lockId });
    },
  };
  const proof: DpopLock['proof'] = (request) =>
    whileLive(() => {
      const { method, url, accessToken = null } = request ?? {};
      // As fetch sends them.
      const sent = /^(delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
      return prove(lockId, { method: sent, url: url === undefined ? '' : absoluteUrl(url), accessToken });
    });
  const lock = Object.freeze(
    'jkt' in key
      ? { ...common, ...key, proof }
      : { ...common, ...key, confirm: (audience?: string) => confirm(lockId, signal, audience) },
  );
  handles.set(lockId, { lock, controller });
  return lock;
}

function createApi(): Countersign {
  watchState(endLostLocks);
  return Object.freeze({
    async requestLock(request: LockRequest | DpopLockRequest): Promise<Lock | DpopLock> {
      const { audiences = [], reason, scheme } = request ?? {};
      const cut = typeof reason === 'string' ? reason.slice(0, REASON_SENT) : reason;
      const view = lockById(await callHolder({ method: 'request-lock', scheme, audiences, reason: cut }));
      if (!view) throw released();
      return handles.get(view.id)?.lock ?? createHandle(view);
    },
  }) as Countersign;
}

export type { LockedResponse, Transport } from './channel.ts';

/** Call it once. It wraps whatever `fetch` and XHR are now, and acts on its own locks' tokens only, so copies can stack. */
export function installLocks(transport: Transport, detour?: XhrDetour): Countersign {
  const api = createApi();
  openChannel(transport);
  wrapFetch();
  wrapXhr(detour);
  return api;
}
