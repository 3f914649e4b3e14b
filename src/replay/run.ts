// Plans which requests to send, and sends each with its variations.
import { messageOf } from '../tokens/errors.ts';
import type { Exchange, HttpRequest, Missing } from '../traffic/exchange.ts';
import { allTokens, type Carried, createCarriedReader } from './carried.ts';
import { retarget } from './edits.ts';
import { createIssuer, type Issuer, type Keys } from './keys.ts';
import { type Prepared, prepare } from './prepare.ts';
import type { ReplayResult, Run, Skipped, Subject } from './result.ts';
import { isSafe, skipCodeOf } from './selection.ts';
import type { Delivery, Transport } from './transport.ts';
import { faultOfBad, faultOfGood, VARIATIONS, type Variation } from './variations.ts';

export interface ReplayPlan {
  jobs: Job[];
  skipped: Skipped[];
}

export interface PlanOptions {
  target: string | null;
  unsafe: boolean;
  /** Leaves out the requests for which it is false. */
  filter?: (request: HttpRequest) => boolean;
  onProgress?: (done: number, total: number) => void;
}

export interface RunOptions {
  transport: Transport;
  keys: Keys;
  /** Also send every variation that should be refused. */
  variations: boolean;
  /** Implies `variations`, and adds those of an audit. */
  audit?: boolean;
  concurrency: number;
  signal: AbortSignal;
  onResult?: (result: ReplayResult) => void;
  onProgress?: (done: number, total: number) => void;
}

/** Decides what will be sent, and where. It sends nothing. */
export function planReplay(exchanges: readonly Exchange[], options: PlanOptions): ReplayPlan {
  const readCarried = createCarriedReader();
  const plan: ReplayPlan = { jobs: [], skipped: [] };
  exchanges.forEach(({ request: captured, response, missing = [] }, index) => {
    const carried = readCarried(captured);
    const code = options.filter?.(captured) === false ? 'filtered' : skipCodeOf(captured, carried, options.unsafe);
    const request = options.target && !code ? retarget(captured, options.target) : captured;
    const subject = { index, method: request.method, url: request.url };
    if (code) plan.skipped.push({ ...subject, code });
    else plan.jobs.push({ subject, request, carried, capturedStatus: response?.status ?? null, missing });
    options.onProgress?.(index + 1, exchanges.length);
  });
  return plan;
}

/** Reads run side by side. A request that can change data runs alone, in its place, as the next may depend on it. */
function stagesOf(jobs: readonly Job[]): Job[][] {
  const stages: Job[][] = [[]];
  for (const job of jobs) {
    if (isSafe(job.request)) stages.at(-1)?.push(job);
    else stages.push([job], []);
  }
  return stages;
}

/** A fault of one request becomes its result and stops no other. An abort gives the results so far. */
export async function runReplay({ jobs, skipped }: ReplayPlan, options: RunOptions): Promise<Run> {
  const { transport, keys, variations, audit = false, concurrency, signal, onResult, onProgress } = options;
  const issuer = createIssuer(keys);
  const results: ReplayResult[] = [];
  const notes = new Set<string>();
  const unfinished = new Set(jobs);

  async function work(queue: Iterable<Job>): Promise<void> {
    for (const job of queue) {
      if (signal.aborted) return;
      for await (const result of replayOne(job, { transport, issuer, variations, audit, signal, notes })) {
        results.push(result);
        onResult?.(result);
      }
      if (!signal.aborted) unfinished.delete(job);
      onProgress?.(jobs.length - unfinished.size, jobs.length);
    }
  }
  for (const stage of stagesOf(jobs)) {
    const queue = stage.values();
    await Promise.all(Array.from({ length: Math.min(concurrency, stage.length) }, () => work(queue)));
  }

  const stopped = [...unfinished].map(({ subject }): Skipped => ({ ...subject, code: 'interrupted' }));
  return {
    results: results.sort((a, b) => a.index - b.index),
    skipped: [...skipped, ...stopped],
    problems: stopped.length > 0 ? [`Stopped with ${stopped.length} of ${jobs.length} requests unfinished.`] : [],
    unusedKeys: stopped.length > 0 ? [] : issuer.unusedKeys(),
    notes: [...notes],
  };
}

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
  audit: boolean;
  signal: AbortSignal;
  notes: Set<string>;
}

const REDACTED =
  'Not sent: the capture is redacted, so no server accepts its tokens. Export it again with its secrets kept.';
const NOT_SENT = 'Not sent, because the good request got no answer.';

function unanswered({ subject }: Job, variation: Variation, failure: string | null, ms = 0): ReplayResult {
  const { expected } = VARIATIONS[variation];
  return { ...subject, variation, status: null, expected, passed: false, failure, ms, delivery: null };
}

/** The good request's result, then each variation's. A request that an abort cut off has none. */
async function* replayOne(job: Job, context: Context): AsyncGenerator<ReplayResult> {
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

  async function send(variation: Variation, nonce?: string): Promise<Delivery> {
    const delivery = await transport(await prepared.build(variation, nonce), signal);
    prepared.noteNonce(delivery.response);
    return delivery;
  }

  async function attempt(variation: Variation, faultOf: (status: number) => string | null): Promise<ReplayResult> {
    const start = performance.now();
    try {
      let delivery = await send(variation);
      const nonce = prepared.demandedNonce(variation, delivery.response);
      if (nonce) delivery = await send(variation, nonce);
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
  if (!context.variations && !context.audit) return;

  const { allowed, omitted } = await prepared.variations(context.audit);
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
