import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { UsageError } from './usage-error.ts';

const WAYS_OUT: Record<string, string> = {
  EISDIR: 'it is a folder. Name a file in it.',
  EACCES: 'you may not write there. Choose another place.',
  EEXIST: 'a part of its path is a file. Choose another place.',
  ENOTDIR: 'a part of its path is a file. Choose another place.',
};

function identityOf(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats?.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
}

/** Makes the file's folder too. It never writes over one of `inputs`, under whatever name. */
export function writeOutput(path: string, text: string, inputs: readonly (string | undefined)[]): void {
  try {
    const identity = identityOf(path);
    if (identity && inputs.some((input) => input && identityOf(input) === identity)) {
      throw new Error('it is one of the inputs, which would be lost. Choose another name.');
    }
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new UsageError(`Cannot write ${path}: ${WAYS_OUT[code] ?? message}`);
  }
}

export async function writeKeyFile(path: string, text: string): Promise<void> {
  await writeFile(path, `${text}\n`, { flag: 'wx', mode: 0o600 }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new UsageError(
      code === 'EEXIST'
        ? `${path} exists, and is left as it is. Drop --new-key to use it, or name another file.`
        : `Cannot write ${path} (${code}). Check that its folder exists, and that you may write to it.`,
    );
  });
}
