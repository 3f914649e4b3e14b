// Opens a file or a pasted text in the worker, and hands its requests and tokens to the page.
import type { Exchange } from '../../../traffic/exchange.ts';
import { MAX_FILE_BYTES, tooLarge } from '../../../traffic/limits.ts';
import { type Capture, readCapture } from '../../../traffic/read/capture.ts';
import { isStrippedHar, STRIPPED_HAR_ADVICE } from '../../../traffic/read/har.ts';
import { takeBatch } from '../log/cap.ts';
import { examinerFor } from './examining.ts';
import { type LogName, type Loose, type LooseToken, MAX_LOOSE_TOKENS } from './loose.ts';

const GZIP_MARK = [0x1f, 0x8b, 0x08];

async function unpacked(file: Blob): Promise<Blob> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  const collect = new WritableStream<Uint8Array<ArrayBuffer>>({
    write(chunk) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES) throw new RangeError();
      chunks.push(chunk);
    },
  });
  try {
    await file.stream().pipeThrough(new DecompressionStream('gzip')).pipeTo(collect);
    return new Blob(chunks);
  } catch {
    throw new Error(
      size > MAX_FILE_BYTES ? tooLarge('Unpacked, it') : 'Its gzip data is damaged or cut off. Copy the file again.',
    );
  }
}

/** A file's bytes, with gzip undone. */
async function bytesOf(file: Blob): Promise<Uint8Array> {
  const start = await file
    .slice(0, GZIP_MARK.length)
    .bytes()
    .catch(() => Promise.reject(new Error('If it is a folder, open a file in it.')));
  const isPacked = GZIP_MARK.every((byte, index) => start[index] === byte);
  return (isPacked ? await unpacked(file) : file).bytes();
}

const TOO_MANY = `Only the first ${MAX_LOOSE_TOKENS.toLocaleString('en')} tokens outside requests are shown. “countersign inspect” lists all.`;

/** A capture stays here, and the page fetches its exchanges a batch at a time. */
const opened = new Map<LogName, { rest: Capture; exchanges: Iterator<[number, Exchange]> }>();

async function looseIn(name: LogName, capture: Capture, place = ''): Promise<Loose> {
  const { tokens, pairs, problems } = await examinerFor(name).examineCapture(capture);
  return {
    tokens: tokens.map(({ judgedAt, ...report }): LooseToken => ({ report, judgedAt: Date.parse(judgedAt), place })),
    pairs,
    problems,
  };
}

function withinLimit(loose: Loose): Loose {
  if (loose.tokens.length <= MAX_LOOSE_TOKENS) return loose;
  return {
    tokens: loose.tokens.slice(0, MAX_LOOSE_TOKENS),
    pairs: loose.pairs.filter(({ access, confirmation }) => Math.max(access, confirmation) < MAX_LOOSE_TOKENS),
    problems: [...loose.problems, TOO_MANY],
  };
}

const textOnly = (text: string, problems: string[] = []): Capture => ({ kind: 'text', exchanges: [], text, problems });

export const reading = {
  /** Gives the number of requests in it. */
  async open(name: LogName, input: Blob | string): Promise<number> {
    const source = { rest: textOnly(''), exchanges: [].values() as Iterator<[number, Exchange]> };
    // Set before the wait, so that a slow file never takes the place of one opened after it.
    opened.set(name, source);
    const capture = readCapture(typeof input === 'string' ? input : await bytesOf(input));
    const problems = [...capture.problems, ...(isStrippedHar(capture) ? [STRIPPED_HAR_ADVICE] : [])];
    const inOrder = capture.exchanges.sort((a, b) => (a.sentAt ?? 0) - (b.sentAt ?? 0));
    source.rest = textOnly(capture.text, problems);
    source.exchanges = inOrder.entries();
    return inOrder.length;
  },

  /** Empty at the end. */
  nextExchanges(name: LogName): [id: number, Exchange][] {
    const source = opened.get(name);
    if (!source) return [];
    const batch = takeBatch(source.exchanges);
    // Lets go of the exchanges, which the page now holds.
    if (batch.length === 0) source.exchanges = [].values();
    return batch;
  },

  async looseTokens(name: LogName): Promise<Loose> {
    return withinLimit(await looseIn(name, opened.get(name)?.rest ?? textOnly('')));
  },

  close(name: LogName): void {
    opened.delete(name);
  },

  async inStorage(items: [place: string, text: string][]): Promise<Loose> {
    const found = await Promise.all(items.map(([place, text]) => looseIn('live', textOnly(text), place)));
    return withinLimit({ tokens: found.flatMap(({ tokens }) => tokens), pairs: [], problems: [] });
  },
};
