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
export function curlOptions(words: readonly string[]): CurlOption[][] {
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
