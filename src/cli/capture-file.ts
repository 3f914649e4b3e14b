import type { OnProgress } from '../traffic/progress.ts';
import { type Capture, type OpenCapture, openCapture, readCapture } from '../traffic/read/capture.ts';
import { describeIfEmpty, readBytesFile } from './read-file.ts';
import type { Progress } from './terminal.ts';

const MB = 1 << 20;

/** Says at once what is going on with a large file, as not every step can count its work. */
export function announceLarge(bytes: Uint8Array, progress: Progress): void {
  if (bytes.length > 4 * MB) progress.announce(`Searching ${Math.round(bytes.length / MB)} MB…`);
}

async function readWith<Held>(
  read: (bytes: Uint8Array, onProgress: OnProgress) => Capture<Held>,
  path: string,
  progress: Progress,
): Promise<Capture<Held>> {
  const bytes = await readBytesFile(path);
  announceLarge(bytes, progress);
  const capture = read(bytes, progress.step('Reading'));
  const empty = describeIfEmpty(path, bytes);
  return empty ? { ...capture, problems: [empty] } : capture;
}

export const readCaptureFile = (path: string, progress: Progress): Promise<Capture> =>
  readWith(readCapture, path, progress);

export const openCaptureFile = (path: string, progress: Progress): Promise<OpenCapture> =>
  readWith(openCapture, path, progress);
