import type { Words } from './bash.ts';

/** Not doubled, and not one that a browser puts before a quote or, in a URL, a bracket. */
const LONE_BACKSLASH = /(?<!\\)\\(?![\\"[\]{}])/;

/** Splits one cmd.exe command. It is read twice: by cmd for carets, then by the program for quotes. */
export function splitCmd(text: string, start: number): Words {
  const step = /\^[ \t]*\r?\n(\r?\n)?|\^(.)|("[^"\n]*"?|[^^"\r\n&|<>]+)/y;
  let line = '';
  let end = start;
  let byBrowser = false;
  step.lastIndex = start;
  for (let match = step.exec(text); match; match = step.exec(text)) {
    const [, newline, escaped, plain] = match;
    byBrowser ||= escaped === '"';
    line += newline ? '\n' : (escaped ?? plain ?? '');
    end = step.lastIndex;
  }
  return { ...splitArguments(line, byBrowser && !LONE_BACKSLASH.test(line)), end };
}

/**
 * The C runtime halves backslashes only before a quote. Browsers, which write `^"`, double every one,
 * so there all are halved to get back the request that was copied.
 */
function splitArguments(line: string, halveAll: boolean): Omit<Words, 'end'> {
  const words: string[] = [];
  let word: string | null = null;
  let quoted = false;
  const step = /(\\+)("?)|"|\s|[^\\"\s]+/g;
  for (let match = step.exec(line); match; match = step.exec(line)) {
    const [all, slashes, quote] = match;
    if (!quoted && /^\s/.test(all)) {
      if (word !== null) words.push(word);
      word = null;
      continue;
    }
    word ??= '';
    if (slashes && quote) {
      word += slashes.slice(0, slashes.length >> 1);
      if (slashes.length % 2) word += '"';
      else quoted = !quoted;
    } else if (slashes) word += halveAll ? slashes.slice(slashes.length >> 1) : slashes;
    else if (all !== '"') word += all;
    else if (quoted && line[step.lastIndex] === '"') word += line[step.lastIndex++];
    else quoted = !quoted;
  }
  if (word !== null) words.push(word);
  return { words, closed: !quoted };
}
