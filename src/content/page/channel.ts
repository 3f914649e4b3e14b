import { LIMITS } from '../../protocol/limits.ts';
import {
  BRIDGE_TO_PAGE,
  type BridgeToPage,
  type LockView,
  PAGE_TO_BRIDGE,
  type PageCall,
} from '../../protocol/page-messages.ts';
import { Failure, fromResult, type Result } from '../../protocol/result.ts';

export const GONE = 'Countersign was updated, turned off or restarted. Reload the page.';

interface State {
  locks: LockView[];
  /** False before the first news and while the bridge sleeps: there may be locks that we do not know of. */
  current: boolean;
}

export const state: State = { locks: [], current: false };

const waiting = new Map<string, (result: Result<string | null>) => void>();
const watchers = new Set<(gone: boolean) => void>();
const idPrefix = crypto.getRandomValues(new Uint32Array(2)).join('');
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

export function listenToBridge(): void {
  addEventListener(BRIDGE_TO_PAGE, (event) => receive(JSON.parse((event as CustomEvent<string>).detail)));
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

export async function callWorker(call: PageCall): Promise<string | null> {
  const id = `${idPrefix}-${callCount++}`;
  const detail = serialize(id, call);
  const result = await new Promise<Result<string | null>>((resolve) => {
    waiting.set(id, resolve);
    const unheard = dispatchEvent(new CustomEvent(PAGE_TO_BRIDGE, { detail, cancelable: true }));
    if (unheard) receive({ type: 'gone' });
  });
  waiting.delete(id);
  return fromResult(result);
}

/** Brings `state` up to date, sharing one call among all who wait. It never rejects. */
export function sync(): Promise<unknown> {
  syncing ??= callWorker({ method: 'sync' })
    .catch(() => {})
    .finally(() => {
      syncing = null;
    });
  return syncing;
}

export function lockById(id: string | null): LockView | undefined {
  return state.locks.find((lock) => lock.id === id);
}

/** By the wall clock, which a timer would not be after sleep. */
export function isFresh(lock: LockView): boolean {
  const now = Date.now();
  return state.current && lock.freshFrom <= now && now < Math.min(lock.freshUntil, lock.expiresAt);
}
