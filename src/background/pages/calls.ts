// The calls that a page may make: their shape, their rate, and what each does.
import * as v from 'valibot';
import { LIMITS } from '../../protocol/limits.ts';
import { type CallValue, type PageCall, PROOF_TAIL } from '../../protocol/page-messages.ts';
import { Failure } from '../../protocol/result.ts';
import { Audiences, SchemeName } from '../../protocol/settings.ts';
import { requestLock } from '../approval.ts';
import { bindToken, endLock, isPerRequest, locksOf, signProof } from '../locks.ts';
import { recallResponse } from '../network/proven-requests.ts';
import { parseInput } from '../serve.ts';
import type { Viewer } from './tabs.ts';

const Id = v.pipe(v.string(), v.maxLength(64));

export const PageEnvelope = v.object({ id: Id, call: v.optional(v.unknown()) });

const AccessToken = v.pipe(
  v.string('Expected the token as text'),
  v.regex(/^[!#-~]+$/, 'Expected the bare token, with no scheme, quotes or spaces'),
);

const TokenToKeep = v.pipe(
  AccessToken,
  v.maxLength(LIMITS.tokenLength, `A bound token can have ${LIMITS.tokenLength} characters at most`),
);

const RequestToProve = v.object({
  method: v.pipe(v.string('Expected text'), v.regex(/^[\w-]{1,32}$/, 'Expected an HTTP method, such as GET')),
  url: v.pipe(
    v.string(),
    v.maxLength(LIMITS.tokenLength, `Its path can have ${LIMITS.tokenLength} characters at most`),
  ),
  accessToken: v.nullable(AccessToken),
  nonce: v.optional(v.pipe(v.string(), v.maxLength(LIMITS.nonceLength))),
});

const Call = v.variant('method', [
  v.object({ method: v.literal('sync') }),
  v.object({
    method: v.literal('request-lock'),
    scheme: v.optional(SchemeName),
    audiences: Audiences,
    reason: v.optional(v.string('Expected text')),
  }),
  v.object({ method: v.literal('bind'), lockId: Id, accessToken: TokenToKeep }),
  v.object({ method: v.literal('prove'), lockId: Id, request: RequestToProve }),
  v.object({ method: v.literal('recall'), lockId: Id, tail: v.pipe(v.string(), v.maxLength(PROOF_TAIL)) }),
  v.object({ method: v.literal('release'), lockId: Id }),
]) satisfies v.GenericSchema<unknown, PageCall>;

/** These come with each request. They change no lock, so they need not wait for the rules and the pages' state. */
export const isPartOfRequest = (call: unknown): boolean =>
  v.is(v.object({ method: v.picklist(['prove', 'recall']) }), call);

function rateLimit(limit: number, what: string): (caller: string) => void {
  const counts = new Map<string, number>();
  let windowStart = 0;
  return (caller) => {
    if (performance.now() - windowStart > LIMITS.callWindowMs) {
      counts.clear();
      windowStart = performance.now();
    }
    const count = (counts.get(caller) ?? 0) + 1;
    counts.set(caller, count);
    if (count <= limit) return;
    const seconds = LIMITS.callWindowMs / 1000;
    throw new Failure('rate-limited', `A site can make ${limit} ${what} in ${seconds} s. Wait, then try again.`);
  };
}

const countCall = rateLimit(LIMITS.callsPerWindow, 'calls');
const countProof = rateLimit(LIMITS.proofsPerWindow, 'requests with a proof');
/** Apart from the proofs, so that a request that was signed can always be finished. */
const countRecall = rateLimit(LIMITS.proofsPerWindow, 'requests with a proof');

/** A page reaches only the locks of its own scope. */
export async function handleCall(viewer: Viewer, callId: string, input: unknown): Promise<CallValue> {
  const call = parseInput(Call, input);
  // Syncs and releases must get through however busy the page is, and cost no signature check.
  if (call.method === 'sync') return null;
  if (call.method === 'request-lock') {
    countCall(viewer.origin);
    return (await requestLock(viewer, callId, call)).id;
  }
  const lock = locksOf(viewer).find(({ id }) => id === call.lockId);
  if (call.method === 'release') {
    if (lock) await endLock(lock);
    return null;
  }

  // A bind stores the whole lock and sends it to each of its pages, which is too much work for the proofs' limit.
  ({ bind: countCall, prove: countProof, recall: countRecall })[call.method](viewer.origin);
  if (!lock) throw new Failure('released', 'The lock has ended. Request a new one.');
  if (call.method === 'bind') return bindToken(lock, call.accessToken).then(() => null);
  if (!isPerRequest(lock)) throw new Failure('invalid-request', 'This lock makes no proof for a single request.');
  return call.method === 'prove' ? signProof(lock, call.request) : recallResponse(lock, call.tail);
}
