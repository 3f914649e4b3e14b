import { splitBash, type Words } from './bash.ts';
import type { Passage } from './capture.ts';
import { splitCmd } from './cmd.ts';
import { curlOptions } from './curl-options.ts';
import { curlRequests } from './curl-request.ts';
import { MAX_URLS } from './curl-url.ts';
import { splitPowerShell } from './powershell-lexer.ts';

/** At the start of a line, or after a prompt, a separator or a Markdown backtick. */
export const CURL_START =
  /curl(?<=(?:^|[$>%#;&|`:])[ \t]{0,16}curl)(?:\.exe)?(?=[ \t]+(?:[-'"^$‘“\\`]|\S{1,256}[./:]))/;

/** One cURL command, written for bash, cmd or PowerShell. */
export function readCurl(text: string, start: number): Passage {
  const { words, end, closed } = splitterFor(text, start)(text, start);
  if (!closed) {
    return { exchanges: [], end, problems: ['A cURL command has a quote that is never closed. Copy all of it again.'] };
  }
  const passage: Required<Passage> = { exchanges: [], end, unused: [], problems: [] };
  for (const options of curlOptions(words.slice(1))) {
    const { exchanges, unused, problems } = curlRequests(options, MAX_URLS - passage.exchanges.length);
    passage.exchanges.push(...exchanges);
    passage.unused.push(unused.join('\n\n'));
    passage.problems.push(...problems);
  }
  return passage;
}

function splitterFor(text: string, start: number): (text: string, start: number) => Words {
  const [line = ''] = text.slice(start, start + 1024).split('\n', 1);
  const opening = /^curl\S* [^'"]*?(\^"|'|")/.exec(line)?.[1];
  if (opening === '^"') return splitCmd;
  // Only a command at the start of its line looks for the end of it, so that no line is searched again and again.
  const startsLine = start < 256 || text.slice(start - 256, start).includes('\n');
  const lineEnd = startsLine ? text.indexOf('\n', start) : -1;
  const last = lineEnd < 0 ? '' : text.slice(Math.max(start, lineEnd - 16), lineEnd).trimEnd();
  if (last.endsWith(' `')) return splitPowerShell;
  return last.endsWith('^') || (opening === '"' && /"\^/.test(line)) ? splitCmd : splitBash;
}
