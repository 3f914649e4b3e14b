import { existsSync } from 'node:fs';
import { TokenError } from '../tokens/errors.ts';
import { keyFileText } from '../tokens/key/file.ts';
import { readText } from '../traffic/read/text.ts';
import { note } from './note.ts';
import { readBytesFile } from './read-file.ts';
import { UsageError } from './usage-error.ts';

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
