import type { HttpRequest, Missing } from '../traffic/exchange.ts';
import { allTokens, type Carried } from './carried.ts';
import type { Issuer } from './issuer.ts';
import { faultOfBad, faultOfGood } from './outcome.ts';
import { type Prepared, prepare } from './prepare.ts';
import type { Result, Subject } from './result.ts';
import type { Transport } from './transport.ts';
import { VARIATIONS, type Variation } from './variations.ts';

export interface Job {
  subject: Subject;
  request: HttpRequest;
  carried: Carried;
  capturedStatus: number | null;
  /** Why the request is incomplete. */
  missing?: Missing[];
}

interface Context {
  transport: Transport;
  issuer: Issuer;
  variations: boolean;
  signal: AbortSignal;
  notes: Set<string>;
}

const REDACTED =
  'Not sent: the capture is redacted, so no server accepts its tokens. Export it again with its secrets kept.';
const NOT_SENT = 'Not sent, because the good request got no answer.';

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

function unanswered({ subject }: Job, variation: Variation, failure: string | null, ms = 0): Result {
  const { expected } = VARIATIONS[variation];
  return { ...subject, variation, status: null, expected, passed: false, failure, ms, delivery: null };
}

/** The good request's result, then each variation's. A request that an abort cut off has none. */
export async function* replayOne(job: Job, context: Context): AsyncGenerator<Result> {
  const { transport, issuer, signal, notes } = context;
  if (allTokens(job.carried).some(({ redacted }) => redacted)) return yield unanswered(job, 'as-captured', REDACTED);
  if (job.missing?.length) {
    return yield unanswered(job, 'as-captured', ['Not sent.', ...job.missing.map(({ cause }) => cause)].join(' '));
  }

  let prepared: Prepared;
  try {
    prepared = await prepare(job.request, job.carried, issuer);
  } catch (error) {
    return yield unanswered(job, 'fresh', `Not sent: ${messageOf(error)}`);
  }

  async function attempt(variation: Variation, faultOf: (status: number) => string | null): Promise<Result> {
    const start = performance.now();
    try {
      let delivery = await transport(await prepared.build(variation), signal);
      const nonce = prepared.demandedNonce(delivery.response);
      if (nonce) delivery = await transport(await prepared.build(variation, nonce), signal);
      for (const note of delivery.notes) notes.add(note);
      const { status } = delivery.response;
      const failure = faultOf(status);
      return { ...unanswered(job, variation, failure, performance.now() - start), status, passed: !failure, delivery };
    } catch (error) {
      return unanswered(job, variation, messageOf(error), performance.now() - start);
    }
  }

  const good = await attempt(prepared.good, (status) => faultOfGood(prepared.good, status, job.capturedStatus));
  if (good.failure && good.status !== null && good.status < 404) {
    good.failure = [good.failure, ...(await prepared.doubts())].join(' ');
  }
  if (signal.aborted && good.status === null) return;
  yield good;
  if (!context.variations) return;

  const { allowed, omitted } = await prepared.variations();
  for (const note of omitted) notes.add(note);
  for (const variation of allowed) {
    if (signal.aborted) return;
    const result =
      good.status === null
        ? unanswered(job, variation, NOT_SENT)
        : await attempt(variation, (status) => faultOfBad(variation, status, good.passed ? good.status : null));
    if (!signal.aborted || result.status !== null) yield result;
  }
}
