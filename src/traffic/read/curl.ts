import type { Passage } from './capture.ts';
import { curlRequests, MAX_URLS } from './curl-request.ts';
import { splitPowerShell } from './powershell-lexer.ts';
import { splitBash, splitCmd, type Words } from './shell.ts';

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

const SHORT_NAMES: Record<string, string> = {
  ':': 'next',
  A: 'user-agent',
  b: 'cookie',
  d: 'data',
  e: 'referer',
  F: 'form',
  G: 'get',
  g: 'globoff',
  H: 'header',
  I: 'head',
  K: 'config',
  n: 'netrc',
  r: 'range',
  T: 'upload-file',
  u: 'user',
  X: 'request',
};
const SHORT_WITH_VALUE = 'AbcCdDeEFHKmoPQrtTuUwxXyYz';
/** Also those that we ignore, or their value would be taken for a URL. */
const LONG_WITH_VALUE = new RegExp(
  `^(?:${[
    'data.*|form|form-string|json|header|cookie|cookie-jar|user|user-agent|referer|range|request|request-target',
    'url|url-query|upload-file|oauth2-bearer|output|output-dir|dump-header|write-out|config|stderr|trace(?:-ascii|-config)?',
    'max-.+|.+-timeout(?:-ms)?|retry(?:-delay|-max-time)?|(?:limit-)?rate|speed-.+|continue-at|time-cond|keepalive-(?:time|cnt)',
    'proxy|proxy1.0|proxy-(?:user|header|service-name)|noproxy|preproxy|socks(?:4a?|5|5-hostname|5-gssapi-service)',
    'resolve|connect-to|interface|local-port|.*unix-socket|dns-.+|doh-url|alt-svc|hsts|etag-.+|parallel-max|libcurl',
    '(?:proxy-)?(?:cacert|capath|cert|cert-type|key|key-type|pass|(?:tls13-)?ciphers|pinnedpubkey|crlfile|tls(?:user|password|authtype))',
    'curves|engine|tls-max|proto.*|aws-sigv4|netrc-file|variable|expand-.+|delegation|service-name|create-file-mode',
  ].join('|')})$`,
);

export type CurlOption = readonly [name: string, value: string];

/** Each option under its long name, in order, in the groups that `--next` parts. A bare word is a `url`. */
function curlOptions(words: readonly string[]): CurlOption[][] {
  const options: CurlOption[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? '';
    if (word.startsWith('--')) {
      const [, name = '', joined] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      options.push([name, joined ?? (LONG_WITH_VALUE.test(name) ? (words[++index] ?? '') : '')]);
    } else if (word.startsWith('-')) {
      for (let at = 1; at < word.length; at++) {
        const letter = word.charAt(at);
        const takesValue = SHORT_WITH_VALUE.includes(letter);
        options.push([SHORT_NAMES[letter] ?? letter, takesValue ? word.slice(at + 1) || (words[++index] ?? '') : '']);
        if (takesValue) break;
      }
    } else options.push(['url', word]);
  }
  const groups: CurlOption[][] = [[]];
  for (const option of options) {
    if (option[0] === 'next') groups.push([]);
    else groups.at(-1)?.push(option);
  }
  return groups;
}
