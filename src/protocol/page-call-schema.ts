import * as v from 'valibot';
import { LIMITS } from './limits.ts';
import type { PageCall } from './page-messages.ts';
import { Origin } from './settings.ts';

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
