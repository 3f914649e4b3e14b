import type { Exchange, HttpRequest } from '../traffic/exchange.ts';
import { createCarriedReader } from './carried.ts';
import { retarget } from './edits.ts';
import { createIssuer } from './issuer.ts';
import type { Keys } from './keys.ts';
import { type Job, replayOne } from './replay-one.ts';
import type { Result, Run, Skipped } from './result.ts';
import { isSafe, skipCodeOf } from './selection.ts';
import type { Transport } from './transport.ts';

export interface Plan {
  jobs: Job[];
  skipped: Skipped[];
}

export interface PlanOptions {
  target: string | null;
  unsafe: boolean;
  /** Leaves out the requests for which it is false. */
  filter?: (request: HttpRequest) => boolean;
}

export interface RunOptions {
  transport: Transport;
  keys: Keys;
  /** Also send every variation that should be refused. */
  variations: boolean;
  concurrency: number;
  signal: AbortSignal;
  onResult?: (result: Result) => void;
  onProgress?: (done: number, total: number) => void;
}

/** Decides what will be sent, and where. It sends nothing. */
export function planReplay(exchanges: readonly Exchange[], options: PlanOptions): Plan {
  const readCarried = createCarriedReader();
  const plan: Plan = { jobs: [], skipped: [] };
  exchanges.forEach(({ request: captured, response, missing = [] }, index) => {
    const carried = readCarried(captured);
    const code = options.filter?.(captured) === false ? 'filtered' : skipCodeOf(captured, carried, options.unsafe);
    const request = options.target && !code ? retarget(captured, options.target) : captured;
    const subject = { index, method: request.method, url: request.url };
    if (code) plan.skipped.push({ ...subject, code });
    else plan.jobs.push({ subject, request, carried, capturedStatus: response?.status ?? null, missing });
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
export async function runReplay({ jobs, skipped }: Plan, options: RunOptions): Promise<Run> {
  const { transport, keys, variations, concurrency, signal, onResult, onProgress } = options;
  const issuer = createIssuer(keys);
  const results: Result[] = [];
  const notes = new Set<string>();
  const unfinished = new Set(jobs);

  async function work(queue: Iterable<Job>): Promise<void> {
    for (const job of queue) {
      if (signal.aborted) return;
      for await (const result of replayOne(job, { transport, issuer, variations, signal, notes })) {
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
