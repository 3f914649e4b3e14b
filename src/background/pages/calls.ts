import { PageCallSchema } from '../../protocol/page-call-schema.ts';
import { Failure } from '../../protocol/result.ts';
import { requestLock } from '../approval/request-lock.ts';
import { bindToken } from '../locks/bind.ts';
import { endLock, locksOf } from '../locks/store.ts';
import { parseInput } from '../serve.ts';
import { countCall } from './rate-limit.ts';
import type { Viewer } from './viewers.ts';

/** Resolves to a lock's id for `request-lock`. A page reaches only the locks of its own scope. */
export async function handleCall(viewer: Viewer, callId: string, input: unknown): Promise<string | null> {
  const call = parseInput(PageCallSchema, input);
  // Requests and releases must get through however busy the page is, and cost no signature check.
  if (call.method === 'sync') return null;
  if (call.method !== 'release') countCall(viewer.origin);
  if (call.method === 'request-lock') return (await requestLock(viewer, callId, call)).id;

  const lock = locksOf(viewer).find(({ id }) => id === call.lockId);
  if (call.method === 'release') {
    if (lock) await endLock(lock);
  } else if (lock) await bindToken(lock, call.accessToken);
  else throw new Failure('released', 'The lock has ended. Request a new one.');
  return null;
}
