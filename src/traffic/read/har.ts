import { WRAPPING_MARK } from '../../tokens/encoding/pasted-json.ts';
import { encodeUtf8 } from '../../tokens/encoding/text.ts';
import type { Exchange } from '../exchange.ts';
import type { OnProgress } from '../progress.ts';
import type { Capture, OpenCapture } from './capture.ts';
import { type EntryBytes, StoredExchange, walkEntries } from './har-bytes.ts';
import { exchangeFromHarEntry } from './har-entry.ts';
import { endOfObject, type Fields, fieldsOf, listOf, parseJson, textOf } from './json.ts';

export { exchangeFromHarEntry };

export const STRIPPED_HAR_ADVICE =
  'This HAR has no Authorization or Cookie header: Chrome leaves them out by default. In DevTools, turn on ' +
  'Settings > Preferences > Network > "Allow to generate HAR with sensitive data", then choose ' +
  '"Export HAR (with sensitive data)" in the Network panel.';

/** An entry this large is read once and kept: two readings would both be in memory for a while. */
const LARGE_ENTRY = 1 << 22;
const FENCE = '```';
/** The comment lines and Markdown fence with which a HAR comes back from a ticket or a chat. */
const PREAMBLE = new RegExp(`^(?:\\s*${WRAPPING_MARK.source}[^\\n]*\\n){1,20}`);

/** The usual HAR, whole and in UTF-8. Null for any other bytes. */
export const readSoundHar = (file: Uint8Array, onProgress?: OnProgress): Capture | null =>
  readByEntry(file, exchangeFromHarEntry, onProgress);

/** The same, with the exchanges left in the bytes. */
export function openSoundHar(file: Uint8Array, onProgress?: OnProgress): OpenCapture | null {
  const hold = (entry: unknown, bytes: EntryBytes) =>
    bytes.end - bytes.start > LARGE_ENTRY ? exchangeFromHarEntry(entry) : new StoredExchange(entry, bytes);
  return readByEntry(file, hold, onProgress);
}

function readByEntry<Held extends Dated>(
  file: Uint8Array,
  hold: (entry: unknown, bytes: EntryBytes) => Held,
  onProgress?: OnProgress,
): Capture<Held> | null {
  const entries = new Entries<Held>();
  const log = walkEntries(file, (entry, bytes) => {
    entries.add(entry, () => hold(entry, bytes));
    onProgress?.(bytes.end, file.length);
  });
  return log && entries.toCapture(log);
}

/** A HAR, a list of its entries or one entry, whole or damaged. Null for other text. */
export function readHar(text: string): Capture | null {
  const preamble = PREAMBLE.exec(text)?.[0];
  if (!preamble) return readBare(text);
  const json = text.slice(preamble.length).trimEnd();
  const capture = readBare(json.endsWith(FENCE) ? json.slice(0, -FENCE.length) : json);
  return capture && { ...capture, text: preamble + capture.text };
}

function readBare(text: string): Capture | null {
  if (!/^\s*[[{]/.test(text) || !/"(?:entries|request)"\s*:/.test(text)) return null;
  return (text.isWellFormed() ? readSoundHar(encodeUtf8(text)) : null) ?? readWhole(text);
}

function readWhole(text: string): Capture | null {
  const json = parseJson(text);
  if (json === undefined) return readDamagedHar(text);

  const log = fieldsOf(fieldsOf(json).log);
  const entries = listOf(log.entries ?? fieldsOf(json).entries ?? (Array.isArray(json) ? json : [json]));
  // Other JSON has requests too, and its tokens may stand in any field.
  const isEntry = (entry: unknown): boolean => hasUrl(entry) && 'startedDateTime' in fieldsOf(entry);
  return Array.isArray(log.entries) || entries.some(isEntry) ? captureOf(entries, log) : null;
}

function readDamagedHar(text: string): Capture | null {
  const opening = /^\s*\{\s*"log"\s*:/.test(text) && /"entries"\s*:\s*\[/.exec(text);
  if (!opening) return null;
  const start = opening.index + opening[0].length;
  const { entries, rest, problems } = salvageEntries(text, start);
  const name = /"creator"\s*:\s*\{\s*"name"\s*:\s*"(\w+)"/.exec(text)?.[1];
  const capture = captureOf(entries, { creator: { name } });
  return {
    ...capture,
    text: [text.slice(0, start), ...rest, capture.text].join('\n\n'),
    problems: [...problems, ...capture.problems],
  };
}

/** True for a HAR by Chrome or Edge with none of the headers that their default export leaves out. */
export function isStrippedHar({ creator, exchanges }: Pick<Capture, 'creator' | 'exchanges'>): boolean {
  const hasCredentials = ({ request, response }: Exchange): boolean =>
    [...request.headers, ...(response?.headers ?? [])].some(([name]) =>
      /^(?:authorization|(?:set-)?cookie)$/i.test(name),
    );
  return creator === 'WebInspector' && exchanges.length > 0 && !exchanges.some(hasCredentials);
}

function captureOf(list: readonly unknown[], log: Fields): Capture {
  const entries = new Entries<Exchange>();
  for (const entry of list) entries.add(entry, exchangeFromHarEntry);
  return entries.toCapture(log);
}

type Dated = Pick<Exchange, 'sentAt'>;

/** Gathers the entries of a HAR into a capture. One that is no request is kept as text. */
class Entries<Held extends Dated> {
  readonly #exchanges: Held[] = [];
  readonly #unread: unknown[] = [];
  #firstUnread = 0;

  add(entry: unknown, hold: (entry: unknown) => Held): void {
    if (hasUrl(entry)) this.#exchanges.push(hold(entry));
    else if (this.#unread.push(entry) === 1) this.#firstUnread = this.#exchanges.length + 1;
  }

  toCapture({ creator, pages }: Fields): Capture<Held> {
    // A page's title is its URL, with the fragment that no request has.
    const text = stringsIn([...this.#unread, ...listOf(pages).map(({ title }) => title)]);
    return {
      kind: 'har',
      creator: textOf(fieldsOf(creator).name),
      exchanges: this.#exchanges,
      text,
      problems: this.#problems(),
    };
  }

  #problems(): string[] {
    const problems: string[] = [];
    const others = this.#unread.length - 1;
    if (others >= 0) {
      const which = `Entry ${this.#firstUnread} ${others > 0 ? `and ${others} more have` : 'has'}`;
      problems.push(
        `${which} no request URL, and can only be searched as text. Export the HAR again to read it in full.`,
      );
    }
    const undated = this.#exchanges.findIndex(({ sentAt }) => sentAt === null) + 1;
    if (undated > 0) {
      problems.push(
        `Request ${undated} has no readable startedDateTime, so it is judged as of the response's Date, or else now.`,
      );
    }
    return problems;
  }
}

function hasUrl(entry: unknown): boolean {
  return textOf(fieldsOf(fieldsOf(entry).request).url) !== '';
}

/** Walks with a list, as JSON.stringify overflows the stack on deep nesting. */
function stringsIn(values: unknown[]): string {
  for (const value of values) for (const child of Object.values(fieldsOf(value))) values.push(child);
  return values.filter((value) => typeof value === 'string').join('\n\n');
}

/** An object in a list, opening with a key that entries have. Inside a JSON string, these quotes would be escaped. */
const ENTRY_START =
  /(?<=[[,}]\s{0,64})\{\s*"(?:_\w+|startedDateTime|pageref|request|response|cache|timings?|time|connection|serverIPAddress|comment)"\s*:/g;
/** Tries that fail are paid from a budget, which keeps the time linear. */
const RETRY_BUDGET = 4;
const MAX_PROBLEMS = 5;

export interface Salvage {
  entries: unknown[];
  /** The stretches that are no entry. */
  rest: string[];
  problems: string[];
}

/** Reads entries one by one from `start`, and picks up again after each damaged stretch. */
function salvageEntries(text: string, start: number): Salvage {
  const salvage: Salvage = { entries: [], rest: [], problems: [] };
  const starts = new RegExp(ENTRY_START);
  const requests = /"request"\s*:\s*\{/g;
  const nextRequest = (from: number): number => {
    requests.lastIndex = from;
    return requests.exec(text)?.index ?? text.length;
  };
  let budget = text.length * RETRY_BUDGET;
  let done = start;
  starts.lastIndex = start;
  for (let match = starts.exec(text); match && budget > 0; match = starts.exec(text)) {
    // An entry holds one request, so it ends before the second from here.
    const limit = nextRequest(nextRequest(match.index) + 1);
    const end = endOfObject(text, match.index, limit);
    const entry = end < 0 ? undefined : parseJson(text.slice(match.index, end));
    if (fieldsOf(entry).request === undefined) {
      budget -= limit - match.index;
      continue;
    }
    keepDamaged(salvage, text.slice(done, match.index), 'is damaged');
    salvage.entries.push(entry);
    done = starts.lastIndex = end;
  }
  const tail = text.slice(done);
  if (/^[\s,]*\]/.test(tail)) salvage.rest.push(tail);
  else keepDamaged(salvage, tail, 'is damaged or cut off');
  if (salvage.problems.length === 0) {
    salvage.problems.push('The HAR is not valid JSON, and may be cut off. Export it again if requests are missing.');
  }
  return salvage;
}

/** Files are mostly cut in a response body, which leaves the request whole. */
function keepDamaged(salvage: Salvage, stretch: string, state: string): void {
  if (!/[^\s,]/.test(stretch)) return;
  if (salvage.problems.length < MAX_PROBLEMS) {
    const entry = salvage.entries.length + 1;
    salvage.problems.push(`The HAR ${state} at entry ${entry}. All else was read; export it again for that entry.`);
  }
  salvage.rest.push(stretch);
  const opening = /"request"\s*:\s*(?=\{)/.exec(stretch);
  if (!opening) return;
  const start = opening.index + opening[0].length;
  const request = parseJson(stretch.slice(start, Math.max(start, endOfObject(stretch, start))));
  const startedDateTime = /"startedDateTime"\s*:\s*"([^"]*)"/.exec(stretch)?.[1];
  if (request) salvage.entries.push({ request, startedDateTime });
}
