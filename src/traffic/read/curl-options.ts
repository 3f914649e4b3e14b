const SHORT_NAMES: Record<string, string> = {
  A: 'user-agent',
  b: 'cookie',
  d: 'data',
  e: 'referer',
  F: 'form',
  G: 'get',
  g: 'globoff',
  H: 'header',
  I: 'head',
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
    'url|url-query|upload-file|oauth2-bearer|output|output-dir|dump-header|write-out|config|stderr|trace|trace-ascii',
    'max-.+|.+-timeout|retry|retry-delay|retry-max-time|limit-rate|speed-.+|continue-at|time-cond|keepalive-time',
    'proxy|proxy-user|proxy-header|noproxy|preproxy|socks[45].*|resolve|connect-to|interface|.*unix-socket|dns-.+',
    'cacert|capath|cert|cert-type|key|key-type|pass|ciphers|pinnedpubkey|tls-max|proto.*|aws-sigv4|netrc-file|variable',
  ].join('|')})$`,
);

export type CurlOption = readonly [name: string, value: string];

/** Each option under its long name, in order. A bare word is a `url`. */
export function curlOptions(words: readonly string[]): CurlOption[] {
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
  return options;
}
