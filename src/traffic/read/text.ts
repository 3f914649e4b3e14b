const SAMPLE_BYTES = 4096;
const SEARCH_BYTES = 1 << 20;
/** ASCII as UTF-16 writes it, and as other encodings do. */
const WIDE_RUN = /(?:[\t\n\r -~]\0){16}/;
const NARROW_RUN = /[ -~]{32}/;

/** The same bytes can be sound in several of these. Each is known by its script, the least mistakable first. */
const CODE_PAGES: { name: string; label: string; fits: (text: string) => boolean }[] = [
  { name: 'Shift JIS', label: 'shift_jis', fits: (text) => /[\u3041-\u30fc]{2}/.test(text) },
  // Its small letters have the bytes from 0xE0, with which no common Chinese or Korean character starts.
  {
    name: 'Windows-1251',
    label: 'windows-1251',
    fits: (text) => shareOf(text, /\p{sc=Cyrillic}{3,64}/gu) > 0.5 && shareOf(text, /[\u0430-\u045f]/g) > 0.5,
  },
  {
    name: 'Windows-949',
    label: 'euc-kr',
    fits: (text) => shareOf(text, /[\uac00-\ud7a3]/g) > 0.8 && /[\uac00-\ud7a3]{2}/.test(text),
  },
  { name: 'GBK', label: 'gbk', fits: (text) => /[\u4e00-\u9fff]{3}/.test(text) },
];

export interface FileText {
  text: string;
  /** What was guessed or lost in reading, and the way out. Null where the text is certain. */
  doubt: string | null;
}

/** Bytes as an editor would show them: UTF-8 or UTF-16, with or without a byte-order mark, else a legacy code page. */
export function readText(bytes: Uint8Array): FileText {
  const wide = utf16Order(bytes) ?? foreignUtf16Order(bytes);
  if (wide) return readUtf16(bytes, wide);
  const read = readNarrow(bytes);
  // Windows PowerShell's >> appends UTF-16 to a file of any encoding.
  return read.text.includes('\0') && WIDE_RUN.test(read.text)
    ? { ...read, text: read.text.replace(/\0(?:(?<=[^\0]\0[^\0]\0)|(?<=[^\0]\0)(?=[^\0]\0))/g, '') }
    : read;
}

/** For where a wrong guess at the text outside ASCII does no harm. */
export const decodeText = (bytes: Uint8Array): string => readText(bytes).text;

function readUtf16(bytes: Uint8Array, order: string): FileText {
  const exact = decodeExactly(bytes, order);
  if (exact !== null) return { text: exact, doubt: null };
  const text = new TextDecoder(order).decode(bytes);
  const line = lineAt(text, text.indexOf('\uFFFD'));
  return { text, doubt: `Line ${line} has bytes that are not UTF-16, which were read as U+FFFD. Save the file again.` };
}

function readNarrow(bytes: Uint8Array): FileText {
  const utf8 = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
  const bad = firstBadByte(bytes, utf8);
  const text = utf8.startsWith('\uFEFF') ? utf8.slice(1) : utf8;
  if (!bad) return { text, doubt: null };
  const cause = `Line ${bad.line} has the byte 0x${bad.byte.toString(16).toUpperCase()}, which is not UTF-8`;
  if (isMostlyUtf8(utf8))
    return { text, doubt: `${cause}. Such bytes were read as U+FFFD. Save the file again as UTF-8.` };
  const [name, guess] = guessCodePage(bytes);
  const wayOut = 'Save the file as UTF-8 to be sure of its text outside ASCII.';
  return { text: guess, doubt: `${cause}, so the encoding was guessed to be ${name}. ${wayOut}` };
}

/** A file can also hold U+FFFD itself, as the three bytes EF BF BD. */
function firstBadByte(bytes: Uint8Array, utf8: string): { line: number; byte: number } | null {
  if (!utf8.includes('\uFFFD')) return null;
  for (let index = 0, at = 0; index < utf8.length; index++) {
    const code = utf8.charCodeAt(index);
    if (code === 0xfffd && !(bytes[at] === 0xef && bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd)) {
      return { line: lineAt(utf8, index), byte: bytes[at] ?? 0 };
    }
    at += utf8Length(code);
  }
  return null;
}

/** The bytes that one UTF-16 unit takes in UTF-8. */
export const utf8Length = (code: number): number =>
  code < 0x80 ? 1 : code < 0x800 || (code >= 0xd800 && code < 0xe000) ? 2 : 3;

function lineAt(text: string, index: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < index; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

/** In East Asian code pages the second byte of a character can be a letter, which would run into a token beside it. */
function guessCodePage(bytes: Uint8Array): [name: string, text: string] {
  for (const { name, label, fits } of CODE_PAGES) {
    const text = decodeExactly(bytes, label);
    if (text !== null && fits(text)) return [name, text];
  }
  // Without `stream`, some Node versions read this code page as Latin-1, and lose its quotes and dashes.
  return ['Windows-1252', new TextDecoder('windows-1252').decode(bytes, { stream: true })];
}

/** How much of the text outside ASCII, from its start, `script` matches. */
function shareOf(text: string, script: RegExp): number {
  const start = text.search(/[^\0-\x7f]/);
  const sample = text.slice(start, start + SEARCH_BYTES);
  return (sample.match(script)?.join('').length ?? 0) / sample.replace(/[\0-\x7f]+/g, '').length;
}

function decodeExactly(bytes: Uint8Array, label: string): string | null {
  try {
    return new TextDecoder(label, { fatal: true }).decode(bytes);
  } catch {
    return null;
  }
}

/** Text in another script has few zero bytes, but a token in it has them. */
function foreignUtf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | null {
  const sample = bytes.subarray(0, SEARCH_BYTES);
  if (!sample.includes(0)) return null;
  const text = new TextDecoder('latin1').decode(sample);
  const run = NARROW_RUN.test(text) || text.includes('\r\n') ? null : WIDE_RUN.exec(text);
  return run && (run.index % 2 === 0 ? 'utf-16le' : 'utf-16be');
}

const EXACT_UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The text of bytes that are exactly UTF-8, a byte-order mark included; else null. */
export function exactUtf8(bytes: Uint8Array): string | null {
  try {
    return EXACT_UTF8.decode(bytes);
  } catch {
    return null;
  }
}

export function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | null {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Our inputs are mostly ASCII, which UTF-16 writes with every other byte zero.
  const pairs = Math.min(bytes.length, SAMPLE_BYTES) >> 1;
  let lean = 0;
  for (let pair = 0; pair < pairs; pair++) lean += Number(bytes[2 * pair + 1] === 0) - Number(bytes[2 * pair] === 0);
  if (Math.abs(lean) * 2 <= pairs) return null;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** A cut or a stray byte must not turn the rest of a UTF-8 file into another code page. */
function isMostlyUtf8(text: string): boolean {
  let balance = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) balance += code === 0xfffd ? -1 : 1;
  }
  return balance >= 0;
}
