import { writeFile } from 'node:fs/promises';
import { UsageError } from '../usage-error.ts';

export async function writeKeyFile(path: string, text: string): Promise<void> {
  await writeFile(path, `${text}\n`, { flag: 'wx', mode: 0o600 }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new UsageError(
      code === 'EEXIST'
        ? `${path} exists, and is left as it is. Drop --new-key to use it, or name another file.`
        : `Cannot write ${path} (${code}). Check that its folder exists, and that you may write to it.`,
    );
  });
}
