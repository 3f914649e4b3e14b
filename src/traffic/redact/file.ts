import { type Capture, readCapture } from '../read/capture.ts';
import { decodeText } from '../read/text.ts';
import { FORMS, type Form } from '../write/forms.ts';
import { UnwritableError } from '../write/wire.ts';
import { type Redaction, redactExchanges } from './exchanges.ts';

export interface RedactedFile {
  text: string;
  counts: Redaction['counts'];
  /** What could not be read, or is not in the result. */
  notes: string[];
}

const LEFT_OUT = 'Text that is no part of a request was left out.';

/** Editing text is trusted only where the requests, read again from the result, hold nothing more to redact. */
function isClean(text: string, requests: number): boolean {
  const { exchanges } = readCapture(text);
  return (
    exchanges.length === requests && Object.values(redactExchanges(exchanges).counts).every((count) => count === 0)
  );
}

function rewritten(capture: Capture, form: Form): RedactedFile {
  const isHar = form === 'har' || capture.kind === 'har';
  const { exchanges, text, counts } = redactExchanges(capture.exchanges, capture.text);
  const written = FORMS[form].write(exchanges).trimEnd();
  return {
    text: `${isHar || !text ? written : `${written}\n\n${text.trim()}`}\n`,
    counts,
    notes: [...capture.problems, ...(isHar && capture.kind !== 'har' && text ? [LEFT_OUT] : [])],
  };
}

/** A HAR is written anew, from the fields that we know. Other text keeps its layout wherever that is safe. */
export function redactFile(bytes: Uint8Array, form?: Form): RedactedFile {
  const capture = readCapture(bytes);
  const { kind, exchanges, problems } = capture;
  if (form && kind === 'text')
    throw new UnwritableError('There is no request to write in that form. Leave the form out.');
  if (form || kind === 'har') return rewritten(capture, form ?? 'har');

  const original = decodeText(bytes);
  // A compressed body has one or the other in its first bytes.
  const isBinary = original.includes('\0') || original.includes('\b');
  if (kind === 'text' && original.includes('\0')) {
    throw new UnwritableError('This is no text, so its secrets cannot be found. Unpack it, or export it as a HAR.');
  }
  const { text, counts } = redactExchanges(exchanges, original);
  if (kind === 'text' || (!isBinary && counts.bodies === 0 && isClean(text, exchanges.length)))
    return { text, counts, notes: problems };
  if (kind === 'http') return rewritten(capture, 'har');
  return rewritten(capture, kind === 'curl' && original.includes(' ^"') ? 'cmd' : kind);
}
