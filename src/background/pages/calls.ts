// The calls that a page may make: their shape, their rate, and what each does.
import * as v from 'valibot';
import { LIMITS } from '../../protocol/limits.ts';
import type { PageCall } from '../../protocol/page-messages.ts';
import { Failure } from '../../protocol/result.ts';
import { Origin } from '../../protocol/settings.ts';
import { requestLock } from '../approval.ts';
import { bindToken, endLock, locksOf } from '../locks.ts';
import { parseInput } from '../serve.ts';
import type { Viewer } from './tabs.ts';

const Id = v.pipe(v.string(), v.maxLength(64));

export const PageEnvelope = v.object({ id: Id, call: v.optional(v.unknown()) });

export const PageCallSchema: v.GenericSchema<unknown, PageCall> = v.variant('method', [
  v.object({ method: v.literal('sync') }),
  v.object({
    method: v.literal('request-lock'),
    audiences: v.pipe(
      v.array(Origin, 'Expected a list of origins'),
      v.minLength(1, 'Name at least one origin'),
      v.maxLength(LIMITS.audiencesPerLock, `A lock can have ${LIMITS.audiencesPerLock} audiences at most`),
    ),
    reason: v.optional(v.string('Expected text')),
  }),
  v.object({
    method: v.literal('bind'),
    lockId: Id,
    accessToken: v.pipe(
      v.string('Expected the token as text'),
      v.maxLength(LIMITS.tokenLength, `A bound token can have ${LIMITS.tokenLength} characters at most`),
      // Anything else would be syntax in a network rule or a header.
      v.regex(/^[\w.+/=-]+$/, 'Expected the bare token, with no scheme, quotes or spaces'),
    ),
  }),
  v.object({ method: v.literal('release'), lockId: Id }),
]);

const counts = new Map<string, number>();
let windowStart = 0;

export function countCall(caller: string): void {
  if (performance.now() - windowStart > LIMITS.callWindowMs) {
    counts.clear();
    windowStart = performance.now();
  }
  const count = (counts.get(caller) ?? 0) + 1;
  counts.set(caller, count);
  if (count <= LIMITS.callsPerWindow) return;
  const seconds = LIMITS.callWindowMs / 1000;
  throw new Failure(
    'rate-limited',
    `A site can make ${LIMITS.callsPerWindow} calls in ${seconds} s. Wait, then try again.`,
  );
}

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
