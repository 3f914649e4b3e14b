import type { Inspection } from '../../diagnosis/diagnosis.ts';
import { createExaminer } from '../../diagnosis/examiner.ts';
import { hasFailure } from '../../diagnosis/outcome.ts';
import { visible } from '../../diagnosis/visible.ts';
import { createProgress } from '../progress.ts';
import { print, printJson } from '../terminal.ts';
import { readInput } from './input.ts';
import { parseTime } from './time-option.ts';
import { readTrust, type TrustOptions } from './trust-options.ts';
import { render } from './view.ts';

export interface InspectOptions extends TrustOptions {
  json?: boolean;
  all?: boolean;
  at?: string;
  strict?: boolean;
}

const NO_TOKEN =
  'No token found. Countersign reads EAT, ETHAuth, Arianee, zauth and JWT, and cannot see into an opaque token.';

/** Prints the report, and gives the exit code. */
export async function inspect(words: string[], options: InspectOptions): Promise<number> {
  const at = options.at === undefined ? undefined : parseTime(options.at);
  const examiner = createExaminer(await readTrust(options));
  const progress = createProgress('Inspecting');
  let now: number;
  let inspection: Inspection;
  try {
    const capture = await readInput(words, progress);
    now = at ?? Date.now();
    inspection = await examiner.examineCapture(capture, { at, now, onProgress: progress.update });
  } finally {
    progress.clear();
  }

  if (options.json) printJson(inspection);
  else for (const block of render(inspection, { all: options.all ?? false, now })) print(block);
  const notes = inspection.tokens.length === 0 ? [NO_TOKEN, ...inspection.problems] : inspection.problems;
  for (const note of notes) console.error(`countersign: ${visible(note)}`);
  return exitCode(inspection, options.strict ?? false);
}

function exitCode(inspection: Inspection, isStrict: boolean): number {
  if (inspection.tokens.length === 0) return 2;
  const isDoubtful = isStrict && inspection.tokens.some(({ verdict }) => verdict === 'unverified');
  return hasFailure(inspection) || isDoubtful ? 1 : 0;
}
