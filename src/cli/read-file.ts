import { createReadStream, existsSync, fstatSync, readFileSync, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setFlagsFromString } from 'node:v8';
import { gunzipSync } from 'node:zlib';
import { TokenError } from '../tokens/errors.ts';
import { keyFileText } from '../tokens/key/file.ts';
import { MAX_FILE_BYTES, tooLarge } from '../traffic/limits.ts';
import { decodeText, readText } from '../traffic/read/text.ts';
import { note } from './terminal.ts';
import { UsageError } from './usage-error.ts';

const LARGE_FILE_BYTES = 32 << 20;
const GZIP_MARK = 0x1f8b08;
/** The bytes of gzip's header and trailer. */
const GZIP_FRAME = 18;

const WAYS_OUT: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  EISDIR: 'it is a folder. Name a file in it.',
  EACCES: 'you may not read it. Check its permissions.',
  EPERM: 'you may not read it. Check its permissions.',
};

/** The bytes of a file, or of standard input for `-`, with gzip undone. */
export async function readBytesFile(path: string): Promise<Uint8Array> {
  const name = path === '-' ? 'standard input' : path;
  try {
    const stats = path === '-' ? fstatSync(0) : statSync(path);
    if (stats.size > MAX_FILE_BYTES) throw new UsageError(tooLarge(name));
    const isPlainFile = path !== '-' && stats.isFile();
    const stored = isPlainFile
      ? readFileSync(path)
      : await drain(path === '-' ? process.stdin : createReadStream(path), name);
    const bytes = unzipped(stored, name);
    // V8 would let its heap grow to four times what is in use before it collects.
    if (bytes.length > LARGE_FILE_BYTES) setFlagsFromString('--heap-growing-percent=15');
    return bytes;
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const { code = '', message } = error as NodeJS.ErrnoException;
    // A name this long is a key or a token given in place of a path, and must not land in a log.
    if (code === 'ENAMETOOLONG') throw new UsageError('That is too long for a file name. Give the path of a file.');
    throw new UsageError(`Cannot read ${name}: ${WAYS_OUT[code] ?? message}`);
  }
}

/** The text of a file, or of standard input for `-`, however it was saved. */
export async function readTextFile(path: string): Promise<string> {
  return decodeText(await readBytesFile(path));
}

/** What to say of a capture with no bytes, which is a failed export or copy. Null for any other. */
export function describeIfEmpty(path: string, bytes: Uint8Array): string | null {
  if (bytes.length > 0) return null;
  return path === '-' ? 'Nothing was piped in.' : `${path} is empty. Save it again.`;
}

/** Large HARs and rotated logs are kept in gzip. */
function unzipped(bytes: Buffer, name: string): Uint8Array {
  if (bytes.length < GZIP_FRAME || bytes.readUIntBE(0, 3) !== GZIP_MARK) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_FILE_BYTES });
  } catch (error) {
    const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    throw new UsageError(
      isTooLarge
        ? tooLarge(`Unpacked, ${name}`)
        : `Cannot unpack ${name}: its gzip data is damaged or cut off. Copy the file again.`,
    );
  }
}

/** A pipe does not tell its size, so it is counted as it comes. */
async function drain(stream: Readable, name: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw new UsageError(tooLarge(name));
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}

const LOOKS_LIKE_A_KEY = /^(?:0x)?[0-9a-f]{32,}$|^[\w+/-]{43}=$|^[\w+/-]{86}==$|^MI[\w+/]{60}|-----BEGIN|^\s*\{/i;

/** Puts the flag before any complaint about the file's content. */
async function readNamed<Value>(flag: string, path: string, read: (bytes: Uint8Array) => Value): Promise<Value> {
  // The usual "no such file" would repeat the key in a log.
  if (LOOKS_LIKE_A_KEY.test(path) && !existsSync(path)) {
    throw new UsageError(`${flag} takes the path of a file, or - for standard input, and not its content.`);
  }
  const bytes = await readBytesFile(path);
  try {
    return read(bytes);
  } catch (error) {
    throw error instanceof TokenError ? new TokenError(error.code, `${flag} ${path}: ${error.message}`) : error;
  }
}

/** Reads the text file that a flag names. */
export function readFlagFile<Value>(flag: string, path: string, read: (text: string) => Value): Promise<Value> {
  return readNamed(flag, path, (bytes) => {
    const { text, doubt } = readText(bytes);
    if (doubt) note(`warning: ${path}: ${doubt}`);
    return read(text);
  });
}

/** Reads the key file that a flag names, which may be binary. */
export const readKeyFlag = <Value>(flag: string, path: string, read: (text: string) => Value): Promise<Value> =>
  readNamed(flag, path, (bytes) => read(keyFileText(bytes)));
