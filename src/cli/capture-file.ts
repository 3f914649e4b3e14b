import { type Capture, readCapture } from '../traffic/read/capture.ts';
import { describeIfEmpty, readBytesFile } from './read-file.ts';
import type { Progress } from './terminal.ts';

const MB = 1 << 20;

export async function readCaptureFile(path: string, progress?: Progress): Promise<Capture> {
  const bytes = await readBytesFile(path);
  if (bytes.length > 4 * MB) progress?.announce(`Searching ${Math.round(bytes.length / MB)} MB…`);
  const capture = readCapture(bytes);
  const empty = describeIfEmpty(path, bytes);
  return empty ? { ...capture, problems: [empty] } : capture;
}
