import { describe, expect, test } from 'vitest';
import { replaceTokens, replaceTokensInRequest } from '../../src/traffic/find/replace.ts';
import { findInText } from '../../src/traffic/find/text.ts';
import { jwt, TOKENS, wrap } from './tokens.ts';

const url = encodeURIComponent;
const json = JSON.stringify;

const SPELLINGS: Record<string, (token: string) => string> = {
  plain: (token) => `a%20b Bearer ${token}, "${token}"\u200b &amp;`,
  URL: (token) => `/?a=%2f&t=${url(token)}&b=+`,
  'URL in lower case': (token) => `/?t=${url(token).replace(/%../g, (code) => code.toLowerCase())}`,
  'URL in a URL': (token) => `/?next=${url(`/cb?t=${url(token)}&b=1`)}`,
  JSON: (token) => json({ a: 'é\n', token }).replaceAll('=', '\\u003d').replaceAll('/', '\\/'),
  'JSON in JSON': (token) => json({ a: json({ token }).replaceAll('=', '\\u003d') }),
  HTML: (token) => `<i title="${token.replaceAll('=', '&#61;')}">&lt;`,
};

describe.each(Object.entries(TOKENS))('%s', (_, [old, fresh]) => {
  const replacements = new Map([[old, fresh]]);

  test.each(Object.keys(SPELLINGS))('is replaced in the same escaping: %s', (name) => {
    expect(replaceTokens(SPELLINGS[name](old), replacements)).toBe(SPELLINGS[name](fresh));
  });

  test('is replaced where it is wrapped', () => {
    expect(replaceTokens(`Hi\n> ${wrap(old, 60, '\n> ')}\n> Bye`, replacements)).toBe(`Hi\n> ${fresh}\n> Bye`);
  });

  test('stays split over the same cookies', () => {
    const cookies = (token: string) => `s.1=${token.slice(90)}; a=1; s.0=${token.slice(0, 90)}`;
    expect(replaceTokens(cookies(old), replacements)).toBe(cookies(fresh));
  });
});

test('escapes for a URL the characters that the old token did not have', () => {
  const [[old], [fresh]] = [TOKENS.jwt, TOKENS.arianee];
  for (const name of ['URL', 'URL in a URL']) {
    expect(replaceTokens(SPELLINGS[name](old), new Map([[old, fresh]]))).toBe(SPELLINGS[name](fresh));
  }
});

test('leaves other tokens, does not replace twice, and takes the new text literally', () => {
  const [a, b, c] = [1, 2, 3].map((n) => jwt({ n }));
  const text = replaceTokens(
    `${a} ${b} ${c}`,
    new Map([
      [a, b],
      [b, '$&'],
    ]),
  );
  expect(text).toBe(`${b} $& ${c}`);
  expect(findInText(text)).toHaveLength(2);
});

test.each(['latin1', 'utf16le'] as const)(
  'replaces throughout a request, with a %s body kept byte for byte',
  (encoding) => {
    const [old, fresh] = TOKENS.jwt;
    const request = (token: string) => ({
      method: 'POST',
      url: `https://a.example/t/${token}?t=${token}`,
      headers: [
        ['cookie', `s.0=${token.slice(0, 90)}`],
        ['X-A', token],
        ['cookie', `s.1=${token.slice(90)}; whole=${token}`],
      ] as [string, string][],
      body: new Uint8Array(Buffer.from(`\xff\xad\0${token}\xad\x80%`, encoding)),
    });
    expect(replaceTokensInRequest(request(old), new Map([[old, fresh]]))).toEqual(request(fresh));
  },
);
