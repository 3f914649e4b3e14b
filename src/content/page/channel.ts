import { LIMITS } from '../../protocol/limits.ts';
import type { BridgeToPage, CallValue, LockView, PageCall, RequestToProve } from '../../protocol/page-messages.ts';
import { Failure, fromResult, type Result } from '../../protocol/result.ts';

export const GONE = 'Countersign was updated, turned off or restarted. Reload the page.';

/** A response to a request that carried a confirmation. CORS hides both headers unless the server exposes them. */
export interface LockedResponse {
  lockId: string;
  audience: string;
  status: number;
  date: string | undefined;
  age: string | undefined;
}

/** The way to whoever holds the keys. */
export interface Transport {
  /** Only the extension has a network layer beneath the wrappers. */
  holder: 'extension' | 'page';
  /** Called once. The state that a call leads to must be given before its answer. */
  listen(receive: (news: BridgeToPage) => void): void;
  /** `message` is a `PageToBackground` as JSON, so the page can no longer change it. */
  send(message: string): void;
  /** For a holder that cannot watch the network. It hears of a response before the page does. */
  onResponse?(response: LockedResponse): void;
  /** Asked while the state is not current. False spares a request the wait for it. */
  expectsLock?(): boolean;
}

interface State {
  locks: LockView[];
  /** False before the first news and while the bridge sleeps: there may be locks that we do not know of. */
  current: boolean;
}

export const state: State = { locks: [], current: false };

export let transport: Transport;

const waiting = new Map<string, (result: Result<CallValue>) => void>();
const watchers = new Set<(gone: boolean) => void>();
let idPrefix = '';
let callCount = 0;
let syncing: Promise<unknown> | null = null;

function receive(news: BridgeToPage): void {
  if (news.type === 'answer') waiting.get(news.id)?.(news.result);
  else if (news.type === 'asleep') state.current = false;
  else {
    const gone = news.type === 'gone';
    state.locks = gone ? [] : news.locks;
    state.current = true;
    for (const watcher of watchers) watcher(gone);
    if (gone) for (const settle of waiting.values()) settle({ ok: false, code: 'unavailable', message: GONE });
  }
}

export function openChannel(given: Transport): void {
  transport = given;
  idPrefix = crypto.getRandomValues(new Uint32Array(2)).join('');
  transport.listen(receive);
}

export function watchState(watcher: (gone: boolean) => void): () => void {
  watchers.add(watcher);
  return () => watchers.delete(watcher);
}

function serialize(id: string, call: PageCall): string {
  try {
    const text = JSON.stringify({ id, call });
    if (text.length <= LIMITS.messageLength) return text;
  } catch {}
  throw new Failure(
    'invalid-request',
    `The arguments must be plain data of at most ${LIMITS.messageLength} characters.`,
  );
}

export async function callHolder<Value extends CallValue = string>(call: PageCall): Promise<Value> {
  const id = `${idPrefix}-${callCount++}`;
  const message = serialize(id, call);
  const result = await new Promise<Result<CallValue>>((resolve) => {
    waiting.set(id, resolve);
    transport.send(message);
  });
  waiting.delete(id);
  return fromResult(result) as Value;
}

/** Brings `state` up to date, sharing one call among all who wait. It never rejects. */
export function sync(): Promise<unknown> {
  syncing ??= callHolder({ method: 'sync' })
    .catch(() => {})
    .finally(() => {
      syncing = null;
    });
  return syncing;
}

/** A proof leaves out the query, which may be longer than a message. */
export function prove(lockId: string, request: RequestToProve): Promise<string> {
  return callHolder({ method: 'prove', lockId, request: { ...request, url: request.url.replace(/[?#].*/s, '') } });
}

export function lockById(id: string | null): LockView | undefined {
  return state.locks.find((lock) => lock.id === id);
}

/** By the wall clock, which a timer would not be after sleep. */
export function isFresh(lock: LockView): boolean {
  const now = Date.now();
  return state.current && lock.freshFrom <= now && now < Math.min(lock.freshUntil, lock.expiresAt);
}
