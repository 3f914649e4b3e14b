import type { OnProgress } from '../progress.ts';
import { type Capture, readCapture } from '../read/capture.ts';
import { decodeText } from '../read/text.ts';
import { FORMS, type Form } from '../write/forms.ts';
import { UnwritableError } from '../write/wire.ts';
import { type Redaction, redactExchanges } from './exchanges.ts';
import { type LeftIn, Leftovers } from './random.ts';

export interface RedactedFile {
  text: string;
  counts: Redaction['counts'];
  /** What could not be read, or is not in the result. */
  notes: string[];
  leftIn: LeftIn;
}

/** Gives the way to report on the step of that name. */
type Steps = (name: string) => OnProgress;

const LEFT_OUT = 'The requests were written anew, without the other text and options around them.';
const LEFT_OUT_OF_HAR = 'Only the requests and responses were kept, without page titles or other text in the file.';
/** A STOMP frame ends in a zero byte. */
const STOMP_END = /(?<=[\n -~]{2})\0(?=[\r\n -~]|$)/g;

/** Editing text is trusted only where the requests, read again from the result, hold nothing more to redact. */
function isClean(text: string, requests: number): boolean {
  const { exchanges } = readCapture(text);
  return (
    exchanges.length === requests && Object.values(redactExchanges(exchanges).counts).every((count) => count === 0)
  );
}

function rewritten({ kind, exchanges: captured, text, problems }: Capture, form: Form, step?: Steps): RedactedFile {
  const { exchanges, counts, leftIn } = redactExchanges(captured, '', step?.('Redacting'));
  const notes = text ? [...problems, kind === 'har' ? LEFT_OUT_OF_HAR : LEFT_OUT] : problems;
  return { text: `${FORMS[form].write(exchanges).trimEnd()}\n`, counts, notes, leftIn: leftIn(step?.('Checking')) };
}

/** A HAR is written anew, from the fields that we know. Other text keeps its layout wherever that is safe. */
export function redactFile(bytes: Uint8Array, form?: Form, step?: Steps): RedactedFile {
  const capture = readCapture(bytes, step?.('Reading'));
  const { kind, exchanges, problems } = capture;
  if (form && kind === 'text')
    throw new UnwritableError('There is no request to write in that form. Leave the form out.');
  if (form || kind === 'har') return rewritten(capture, form ?? 'har', step);

  const original = decodeText(bytes);
  // A compressed body has one or the other in its first bytes.
  const hasZeros = original.replace(STOMP_END, '').includes('\0');
  const isBinary = hasZeros || original.includes('\b');
  if (kind === 'text' && hasZeros) {
    throw new UnwritableError('This is no text, so its secrets cannot be found. Unpack it, or export it as a HAR.');
  }
  const { text, counts } = redactExchanges(exchanges, original, step?.('Redacting'));
  if (kind === 'text' || (!isBinary && counts.bodies === 0 && isClean(text, exchanges.length))) {
    const leftovers = new Leftovers();
    leftovers.addLines(text);
    return { text, counts, notes: problems, leftIn: leftovers.list() };
  }
  if (kind === 'http') return rewritten(capture, 'har', step);
  return rewritten(capture, kind === 'curl' && original.includes(' ^"') ? 'cmd' : kind, step);
}
