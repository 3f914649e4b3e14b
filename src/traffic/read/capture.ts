import { toByteString } from '../bytes.ts';
import type { Exchange } from '../exchange.ts';
import type { OnProgress } from '../progress.ts';
import { CURL_START, readCurl } from './curl.ts';
import { FETCH_START, readFetch } from './fetch.ts';
import { openSoundHar, readHar, readSoundHar } from './har.ts';
import type { StoredExchange } from './har-bytes.ts';
import { HTTP_START, readHttp, unfolded, withoutCurlTrace } from './http.ts';
import { POWERSHELL_START, readPowerShell } from './powershell.ts';
import { exactUtf8, readText, utf16Order } from './text.ts';

export interface Capture<Held = Exchange> {
  /** Of the first request, where a text holds several kinds. */
  kind: 'har' | 'curl' | 'powershell' | 'http' | 'fetch' | 'text';
  exchanges: Held[];
  /** Whatever is no part of an exchange. It may hold tokens too. */
  text: string;
  /** What could not be read, each with its way out. */
  problems: string[];
  /** The one of `problems` that is about the file's encoding, and so lost no request. */
  doubt?: string;
  /** The program that wrote a HAR. */
  creator?: string;
}

/** A capture for those who take one exchange at a time, with `exchangeOf`. */
export type OpenCapture = Capture<Exchange | StoredExchange>;

/** What a reader made of the text from its start to `end`. */
export interface Passage {
  exchanges: Exchange[];
  end: number;
  /** Words of the passage that went into no exchange. */
  unused?: string[];
  problems?: string[];
}

// Each `start` opens with a test of a character or two: a look behind at every position is ten times slower. Quicker
// still is the search for a `mark`, without which a text has no start.
const READERS = [
  { kind: 'curl', mark: /curl/, start: CURL_START, read: readCurl },
  { kind: 'powershell', mark: /\$|nvoke-|iwr |irm /, start: POWERSHELL_START, read: readPowerShell },
  { kind: 'fetch', mark: /fetch\(/, start: FETCH_START, read: readFetch },
  { kind: 'http', mark: / HTTP\/|[A-Z] http/, start: HTTP_START, read: readHttp },
] as const;

/** A range in a URL, such as `[1-99]`, makes many requests of a few characters. These bound their memory by the text's. */
const EXCHANGE_WEIGHT = 64;
const MAX_GROWTH = 8;
const LEAST_WEIGHT = 1 << 22;

/** Reads whatever was saved or pasted. It never throws: what is no request stays text. */
export function readCapture(input: Uint8Array | string, onProgress?: OnProgress): Capture {
  return (typeof input === 'string' ? null : readSoundHar(input, onProgress)) ?? readAsText(input);
}

/** The same, but a large HAR takes little more memory than its bytes, which must stay as they are. */
export function openCapture(input: Uint8Array | string, onProgress?: OnProgress): OpenCapture {
  return (typeof input === 'string' ? null : openSoundHar(input, onProgress)) ?? readAsText(input);
}

function readAsText(input: Uint8Array | string): Capture {
  if (typeof input !== 'string' && isBinaryHttp(input)) return readPassages(toByteString(input), true);
  const { text, doubt } =
    typeof input === 'string' ? { text: input.replace(/^\uFEFF/, ''), doubt: null } : readText(input);
  const capture = readHar(text) ?? readPassages(unfolded(withoutCurlTrace(text)), false);
  return doubt ? { ...capture, doubt, problems: [doubt, ...capture.problems] } : capture;
}

function isBinaryHttp(bytes: Uint8Array): boolean {
  const opensWithRequest = /^\s*[A-Z]+ \S+ HTTP\//.test(toByteString(bytes.subarray(0, 1 << 17)));
  return opensWithRequest && !utf16Order(bytes) && exactUtf8(bytes) === null;
}

/** `binary` says that each character of the text stands for one byte. */
function readPassages(text: string, binary: boolean): Capture {
  const capture: Capture = { kind: 'text', exchanges: [], text: '', problems: [] };
  const readers = READERS.filter(({ mark }) => mark.test(text));
  const starts = new RegExp(readers.map(({ start }) => `(${start.source})`).join('|') || '[]', 'gm');
  const rest: string[] = [];
  const problems = new Set<string>();
  let done = 0;
  let weight = 0;
  for (let match = starts.exec(text); match; match = starts.exec(text)) {
    const reader = readers.find((_, index) => match[index + 1] !== undefined) ?? READERS[0];
    const passage = reader.read(text, match.index, binary);
    starts.lastIndex = Math.max(passage.end, starts.lastIndex);
    for (const problem of passage.problems ?? []) problems.add(problem);
    if (passage.exchanges.length === 0) continue;
    for (const { request } of passage.exchanges) weight += request.url.length + EXCHANGE_WEIGHT;
    if (weight > LEAST_WEIGHT + MAX_GROWTH * passage.end) {
      problems.add(
        'The URL ranges in the file stand for too many requests, so its rest was searched as text. Split it.',
      );
      break;
    }
    if (capture.kind === 'text') capture.kind = reader.kind;
    for (const exchange of passage.exchanges) {
      capture.exchanges.push(exchange);
      for (const { cause } of exchange.missing ?? []) problems.add(cause);
    }
    rest.push(text.slice(done, match.index), passage.unused?.join('\n\n') ?? '');
    done = passage.end;
  }
  rest.push(text.slice(done));
  return { ...capture, text: rest.filter((part) => /\S/.test(part)).join('\n\n'), problems: [...problems] };
}
