import type { Countersign, Lock, LockRequest } from '../../protocol/page-api.ts';
import type { LockView } from '../../protocol/page-messages.ts';
import { Failure } from '../../protocol/result.ts';
import { callHolder, GONE, isFresh, lockById, sync, transport, watchState } from './channel.ts';

/** Far more than the prompt shows, and far less than a message holds. */
const REASON_SENT = 1000;

const handles = new Map<string, { lock: Lock; controller: AbortController }>();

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

function createHandle({ id: lockId, aek, pek, expiresAt }: LockView): Lock {
  const controller = new AbortController();
  const { signal } = controller;
  const lock = Object.freeze({
    holder: transport.holder,
    aek,
    pek,
    expiresAt,
    signal,
    async bind(accessToken: string): Promise<void> {
      signal.throwIfAborted();
      await callHolder({ method: 'bind', lockId, accessToken }).finally(() => signal.throwIfAborted());
    },
    async confirm(audience?: string): Promise<string> {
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
    },
    async release(): Promise<void> {
      if (!signal.aborted) await callHolder({ method: 'release', lockId });
    },
  });
  handles.set(lockId, { lock, controller });
  return lock;
}

export function createApi(): Countersign {
  watchState(endLostLocks);
  return Object.freeze({
    async requestLock(request: LockRequest): Promise<Lock> {
      const { audiences = [], reason } = request ?? {};
      const cut = typeof reason === 'string' ? reason.slice(0, REASON_SENT) : reason;
      const view = lockById(await callHolder({ method: 'request-lock', audiences, reason: cut }));
      if (!view) throw released();
      return handles.get(view.id)?.lock ?? createHandle(view);
    },
  });
}
