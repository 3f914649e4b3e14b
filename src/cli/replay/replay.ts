import { setMaxListeners } from 'node:events';
import { basename } from 'node:path';
import { visible } from '../../diagnosis/visible.ts';
import { hasPassed, type Run } from '../../replay/result.ts';
import { type PlanOptions, planReplay, runReplay } from '../../replay/run.ts';
import { parseTarget, SKIP_REASONS } from '../../replay/selection.ts';
import { readCaptureFile } from '../capture-file.ts';
import { createProgress, print, printJson } from '../terminal.ts';
import { UsageError } from '../usage-error.ts';
import { writeOutput } from '../write-file.ts';
import { withFindings } from './findings.ts';
import { createHttpTransport } from './http-transport.ts';
import { writeJunit } from './junit.ts';
import { readKeys } from './key-files.ts';
import { formatTable } from './table.ts';

export interface ReplayFlags {
  signerFile?: string;
  keyFile?: string;
  variations?: boolean;
  target?: string;
  only?: string[];
  skip?: string[];
  unsafe?: boolean;
  concurrency: number;
  /** In seconds. */
  timeout: number;
  json?: boolean;
  junit?: string;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

function planOptions({ target: typed, only, skip, unsafe = false }: ReplayFlags): PlanOptions {
  const target = typed === undefined ? null : parseTarget(typed);
  if (typed !== undefined && !target) {
    throw new UsageError('--target takes an origin with no path, such as https://staging.example:8443.');
  }
  const holds = (url: string, texts?: string[]): boolean | undefined => texts?.some((text) => url.includes(text));
  return { target, unsafe, filter: ({ url }) => holds(url, only) !== false && !holds(url, skip) };
}

function jsonOf(run: Run): object {
  return {
    passed: hasPassed(run),
    results: run.results.map(({ delivery: _, ms, ...result }) => ({ ...result, ms: Math.round(ms) })),
    skipped: run.skipped.map((request) => ({ ...request, reason: SKIP_REASONS[request.code] })),
    problems: run.problems,
    notes: run.notes,
  };
}

/** Gives the exit code. */
export async function replay(file: string, flags: ReplayFlags): Promise<number> {
  const { signerFile, keyFile, junit, concurrency, variations = false } = flags;
  const inputs = [file, signerFile, keyFile];
  if (inputs.filter((path) => path === '-').length > 1) throw new UsageError('Only one file can be standard input.');
  const options = planOptions(flags);
  const keys = await readKeys(signerFile, keyFile);
  const capture = await readCaptureFile(file);
  const plan = planReplay(capture.exchanges, options);

  const start = performance.now();
  function report(run: Pick<Run, 'results' | 'skipped' | 'problems'>): void {
    if (junit) writeOutput(junit, writeJunit(run, basename(file), performance.now() - start), inputs);
  }
  // A path that cannot be written shows before anything is sent, and a killed run leaves no earlier pass behind.
  report({ results: [], skipped: [], problems: ['The run did not finish.'] });

  const controller = new AbortController();
  const stop = (): void => controller.abort();
  setMaxListeners(0, controller.signal);
  // npx passes on the signal that the terminal also sends, so a second one must not end the process.
  for (const name of STOP_SIGNALS) process.on(name, stop);
  const progress = createProgress('Replaying');
  const { send, close } = createHttpTransport(Math.round(flags.timeout * 1000));
  const sent = await runReplay(plan, {
    transport: send,
    keys,
    variations,
    concurrency,
    signal: controller.signal,
    onProgress: progress.update,
  });
  close();
  progress.clear();

  const run = withFindings(sent, capture, plan, keys);
  const isEmpty = plan.jobs.length === 0;
  if (flags.json) printJson(jsonOf(run));
  else if (!isEmpty) print(formatTable(run));
  if (flags.json || isEmpty) for (const problem of run.problems) console.error(`countersign: ${visible(problem)}`);
  report(run);
  for (const name of STOP_SIGNALS) process.off(name, stop);
  return isEmpty ? 2 : hasPassed(run) ? 0 : 1;
}
