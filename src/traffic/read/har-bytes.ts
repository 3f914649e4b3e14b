// Finds the entries in the bytes of a sound HAR. The text of a whole file can take twice its size, and its tree thrice.
import { toByteString } from '../bytes.ts';
import type { Exchange } from '../exchange.ts';
import { exchangeFromHarEntry, sentAtOf } from './har-entry.ts';
import { type Fields, fieldsOf, parseJson } from './json.ts';
import { exactUtf8 } from './text.ts';

/** How far into the file the list of entries is looked for: nearby, and then past a long list of pages. */
const HEAD_SIZES = [1 << 12, 1 << 22];
const ENTRIES_OPENING = /"entries"\s*:\s*\[/;
const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const LIST_END = 0x5d;
const OBJECT_START = 0x7b;
const OBJECT_END = 0x7d;

/** An exchange that stays in the file's bytes, and is read anew each time that it is needed. */
export class StoredExchange {
  readonly sentAt: number | null;
  readonly #file: Uint8Array;
  readonly #start: number;
  readonly #end: number;

  constructor(entry: unknown, { file, start, end }: EntryBytes) {
    this.sentAt = sentAtOf(entry);
    this.#file = file;
    this.#start = start;
    this.#end = end;
  }

  read(): Exchange {
    return exchangeFromHarEntry(parseBytes(this.#file.subarray(this.#start, this.#end)));
  }
}

export const exchangeOf = (held: Exchange | StoredExchange): Exchange =>
  held instanceof StoredExchange ? held.read() : held;

export interface EntryBytes {
  file: Uint8Array;
  start: number;
  end: number;
}

/**
 * Hands over each entry in turn, and gives the log's other fields. Null where the file turns out to be anything but
 * a whole HAR in UTF-8: the entries so far then count for nothing.
 */
export function walkEntries(file: Uint8Array, take: (entry: unknown, bytes: EntryBytes) => void): Fields | null {
  const first = file.findLast((byte) => !isSpace(byte)) === OBJECT_END ? startOfEntries(file) : null;
  if (first === null) return null;
  let start = skipSpace(file, first);
  while (file[start] === OBJECT_START) {
    const end = endOfEntry(file, start);
    const entry = parseBytes(file.subarray(start, end));
    const next = skipSpace(file, end);
    if (entry === undefined || (file[next] !== COMMA && file[next] !== LIST_END)) return null;
    take(entry, { file, start, end });
    start = file[next] === COMMA ? skipSpace(file, next + 1) : next;
  }
  if (file[start] !== LIST_END) return null;
  const [head, tail] = [exactUtf8(file.subarray(0, first)), exactUtf8(file.subarray(start))];
  if (head === null || tail === null) return null;
  const log = fieldsOf(fieldsOf(parseJson(head.replace(/^\uFEFF/, '') + tail)).log);
  return Array.isArray(log.entries) && log.entries.length === 0 ? log : null;
}

function startOfEntries(file: Uint8Array): number | null {
  for (const size of HEAD_SIZES) {
    const head = toByteString(file.subarray(0, size));
    if (!/^(?:\xef\xbb\xbf)?\s*\{/.test(head)) break;
    const opening = ENTRIES_OPENING.exec(head);
    if (opening) return opening.index + opening[0].length;
  }
  return null;
}

const parseBytes = (bytes: Uint8Array): unknown => parseJson(exactUtf8(bytes) ?? '');

const isSpace = (byte: number | undefined): boolean => byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;

function skipSpace(file: Uint8Array, from: number): number {
  let index = from;
  while (isSpace(file[index])) index++;
  return index;
}

/** Just past the brace that closes the one at `start`. Whether all between them is JSON is left to the parser. */
function endOfEntry(file: Uint8Array, start: number): number {
  const { length } = file;
  let depth = 0;
  for (let index = start; index < length; index++) {
    const byte = file[index];
    if (byte === QUOTE) {
      for (index++; index < length; index++) {
        const quoted = file[index];
        if (quoted === QUOTE) break;
        if (quoted === BACKSLASH) index++;
      }
    } else if (byte === OBJECT_START) depth++;
    else if (byte === OBJECT_END && --depth === 0) return index + 1;
  }
  return start;
}
