import { existsSync } from 'node:fs';
import { TokenError } from '../../tokens/errors.ts';
import { decodeText, exactUtf8, utf16Order } from '../../traffic/read/text.ts';
import { note } from './note.ts';
import { readBytesFile } from './read-file.ts';
import { UsageError } from './usage-error.ts';

const LOOKS_LIKE_A_KEY = /^(?:0x)?[0-9a-f]{32,}$|^[\w+/-]{43}=$|^[\w+/-]{86}==$|-----BEGIN|^\s*\{/i;

/** Reads the file that a flag names, and puts the flag before any complaint about its content. */
export async function readFlagFile<Value>(flag: string, path: string, read: (text: string) => Value): Promise<Value> {
  // The usual "no such file" would repeat the key in a log.
  if (LOOKS_LIKE_A_KEY.test(path) && !existsSync(path)) {
    throw new UsageError(`${flag} takes the path of a file, or - for standard input, and not its content.`);
  }
  const bytes = await readBytesFile(path);
  if (!utf16Order(bytes) && exactUtf8(bytes) === null) {
    note(`warning: ${path} is not UTF-8, so its text outside ASCII is a guess. Save it as UTF-8 to be sure.`);
  }
  try {
    return read(decodeText(bytes));
  } catch (error) {
    throw error instanceof TokenError ? new TokenError(error.code, `${flag} ${path}: ${error.message}`) : error;
  }
}
