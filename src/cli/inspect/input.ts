import { existsSync } from 'node:fs';
import { findInText } from '../../traffic/find/text.ts';
import { type Capture, readCapture } from '../../traffic/read/capture.ts';
import { readCaptureFile } from '../capture-file.ts';
import type { Progress } from '../progress.ts';
import { UsageError } from '../usage-error.ts';

const isFile = (word: string): boolean => word === '-' || existsSync(word);
const hasToken = (word: string): boolean => findInText(word).length > 0;
const looksLikePath = (word: string): boolean => /^[^\n=]*(?:[/\\]|\.[a-z]{2,5}$)/i.test(word);

/** Words that name files are read. The others are text, which a shell may have split at its spaces. */
export async function readInput(words: string[], progress: Progress): Promise<Capture> {
  const option = words.find((word) => /^-./.test(word) && !isFile(word) && !hasToken(word));
  if (option) throw new UsageError(`There is no option ${option}. Add --help for usage and examples.`);
  if (words.length === 0 && process.stdin.isTTY) {
    throw new UsageError('Give a token or a file, or pipe text in. Add --help for examples.');
  }

  const captures: Capture[] = [];
  const texts: string[] = [];
  for (const word of words.length > 0 ? words : ['-']) {
    // Reading a path that is not there gives the clearest error.
    const isMissing = word.length < 260 && !word.includes('://') && looksLikePath(word) && !hasToken(word);
    if (isFile(word) || isMissing) captures.push(await readCaptureFile(word, progress));
    else texts.push(word);
  }
  if (texts.length > 0) captures.push(readCapture(texts.join(' ')));
  return captures.reduce((all, next) => ({
    kind: all.kind,
    exchanges: all.exchanges.concat(next.exchanges),
    text: `${all.text}\n\n${next.text}`,
    problems: [...all.problems, ...next.problems],
  }));
}
