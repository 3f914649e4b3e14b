import { basename } from 'node:path';
import { visible } from '../../diagnosis/visible.ts';
import { type ReplayOptions, replay } from '../../node-replay/replay.ts';
import type { ReplayReport } from '../../replay/result.ts';
import { readSigningKey } from '../../tokens/keys.ts';
import { readCaptureFile } from '../capture-file.ts';
import { readKeyFlag } from '../read-file.ts';
import { createProgress, print, printJson } from '../terminal.ts';
import { UsageError } from '../usage-error.ts';
import { writeOutput } from '../write-file.ts';
import { writeJunit } from './junit.ts';
import { formatTable } from './table.ts';

export interface ReplayFlags extends Omit<ReplayOptions, 'signerKey' | 'key' | 'signal' | 'onProgress'> {
  signerFile?: string;
  keyFile?: string;
  json?: boolean;
  junit?: string;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

const flagOf = (option: string): string => ({ signerKey: '--signer-file', key: '--key-file' })[option] ?? `--${option}`;

/** The key is tried here, so that an error can name its file. */
async function readKey(option: 'signerKey' | 'key', path: string | undefined): Promise<string | undefined> {
  if (path === undefined) return undefined;
  return readKeyFlag(flagOf(option), path, (text) => {
    readSigningKey(text);
    return text;
  });
}

/** Prints the report, and gives the exit code. */
export async function replayFile(file: string, flags: ReplayFlags): Promise<number> {
  const { signerFile, keyFile, json, junit, ...options } = flags;
  const inputs = [file, signerFile, keyFile];
  if (inputs.filter((path) => path === '-').length > 1) throw new UsageError('Only one file can be standard input.');
  const keys = { signerKey: await readKey('signerKey', signerFile), key: await readKey('key', keyFile) };
  const progress = createProgress('Replaying');
  const capture = await readCaptureFile(file, progress).finally(progress.clear);

  const start = performance.now();
  function saveJunit(report: Pick<ReplayReport, 'results' | 'skipped' | 'problems'>): void {
    if (junit) writeOutput(junit, writeJunit(report, basename(file), performance.now() - start), inputs);
  }
  // A path that cannot be written shows before anything is sent, and a killed run leaves no earlier pass behind.
  saveJunit({ results: [], skipped: [], problems: ['The run did not finish.'] });

  const controller = new AbortController();
  const stop = (): void => controller.abort();
  // A listener is heard only between tasks, so until there are results to save, a signal just ends the process.
  // npx passes on the signal that the terminal also sends, so from then on a second one must not.
  const listen = (): void => {
    for (const name of STOP_SIGNALS) process.on(name, stop);
  };
  const report = await replay(
    capture,
    { ...options, ...keys, signal: controller.signal, onProgress: progress.update },
    { nameOf: flagOf, onPlanning: progress.step('Planning'), onPlanned: listen },
  ).finally(progress.clear);

  const isEmpty = report.results.length === 0 && !report.skipped.some(({ code }) => code === 'interrupted');
  if (json) printJson(report);
  else if (!isEmpty) print(formatTable(report));
  if (json || isEmpty) for (const problem of report.problems) console.error(`countersign: ${visible(problem)}`);
  saveJunit(report);
  for (const name of STOP_SIGNALS) process.off(name, stop);
  return isEmpty ? 2 : report.passed ? 0 : 1;
}
