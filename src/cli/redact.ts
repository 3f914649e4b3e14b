import { visible } from '../diagnosis/visible.ts';
import { type RedactedFile, redactFile } from '../traffic/redact/file.ts';
import { describeLeftIn } from '../traffic/redact/random.ts';
import type { Form } from '../traffic/write/forms.ts';
import { UnwritableError } from '../traffic/write/wire.ts';
import { announceLarge } from './capture-file.ts';
import { describeIfEmpty, readBytesFile } from './read-file.ts';
import { createProgress, print } from './terminal.ts';
import { UsageError } from './usage-error.ts';
import { writeOutput } from './write-file.ts';

export interface RedactFlags {
  output?: string;
  format?: Form;
}

const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;

function summary({ tokens, secrets, bodies }: RedactedFile['counts']): string {
  const leftOut =
    bodies > 0 ? ` Left out ${counted(bodies, 'binary body', 'binary bodies')} that cannot be searched.` : '';
  return `Redacted ${counted(tokens, 'token')} and ${counted(secrets, 'other secret')}.${leftOut}`;
}

export async function redact(file: string, { output, format }: RedactFlags): Promise<void> {
  const bytes = await readBytesFile(file);
  const empty = describeIfEmpty(file, bytes);
  if (empty) throw new UsageError(empty);
  const progress = createProgress('Redacting');
  announceLarge(bytes, progress);
  try {
    const { text, counts, notes, leftIn } = redactFile(bytes, format, progress.step);
    progress.clear();
    if (output) writeOutput(output, text, [file]);
    else print(process.stdout.isTTY ? text.replace(/[^\t\r\n]+/g, visible) : text);
    const places = leftIn.listed.map(({ place, hint }) => `  ${place}: ${hint}`);
    for (const line of [...notes, summary(counts), describeLeftIn(leftIn), ...places]) console.error(visible(line));
  } catch (error) {
    progress.clear();
    throw error instanceof UnwritableError ? new UsageError(error.message) : error;
  }
}
