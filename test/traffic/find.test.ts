import { FlattenedSign } from 'jose';
import { describe, expect, test } from 'vitest';
import { findInExchange } from '../../src/traffic/find/exchange.ts';
import { findInText } from '../../src/traffic/find/text.ts';
import { exchangeFromHarEntry } from '../../src/traffic/read/har.ts';
import { entry, pairs } from './samples.ts';
import { arianee, jwt, SECRET, TOKENS, wrap, zauth } from './tokens.ts';

const rawsIn = (text: string) => findInText(text).map(({ raw }) => raw);
const url = encodeURIComponent;
const json = JSON.stringify;
const each = (token: string, spell: (code: number) => string) =>
  token.replace(/[^a-z\d]/gi, (char) => spell(char.charCodeAt(0)));

const SETTINGS: Record<string, (token: string) => string> = {
  bare: (token) => token,
  'a header line': (token) => `authorization: bearer ${token}\r\n`,
  'a log': (token) => `12:00:01 WARN token="${token}", retrying\n12:00:02 INFO done`,
  'the end of a sentence': (token) => `Look at ${token}. Then`,
  'an ellipsis': (token) => `like...${token}...`,
  'smart quotes': (token) => `“${token}”`,
  brackets: (token) => `(<${token}>)`,
  Markdown: (token) => `**\`${token}\`**`,
  'Markdown escapes': (token) => token.replace(/[_.+-]/g, '\\$&'),
  'Markdown italics': (token) => `see _${token}_ now`,
  'an environment file': (token) => `A=1\nTOKEN=${token}\nB=2`,
  'quoted cookies': (token) => `s.0="${token.slice(0, 99)}"; s.1="${token.slice(99)}"`,
  'a table': (token) => `| a |${token}| b |`,
  'an assignment': (token) => `export TOKEN=${token}`,
  'terminal colours': (token) => `\x1b[32m${token.slice(0, 9)}\x1b[m\x1b[K${token.slice(9)}\x1b[0m`,
  'invisible characters': (token) => `\u202a${wrap(token, 7, '\u200b').replace('\u200b', '\xad\ufeff\u2060')}\u202c`,
  'a path': (token) => `https://a.example/t/${token}/q/v.m3u8`,
  'an escaped path': (token) => `https://a.example/t/${url(token)}/q`,
  'a file name': (token) => `https://a.example/${url(token)}.m3u8`,
  'a query': (token) => `https://a.example/?a=1&token=${token}&b=2`,
  'an escaped query': (token) => `/?token=Bearer%20${url(token)}#top`,
  'a form': (token) => String(new URLSearchParams({ a: '“', token: `Bearer ${token}`, b: '1' })),
  'a URL in a URL': (token) => `/?next=${url(`/cb?token=${url(token)}&b=“”`)}`,
  'escaped smart quotes': (token) => url(`“${token}”`),
  'JSON in JSON in JSON': (token) => json({ a: json({ b: json({ c: `line\n${token}\n` }) }) }),
  'JSON with \\u escapes': (token) => `{"a":"${each(token, (code) => `\\u00${code.toString(16)}`)}"}`,
  'JSON with escaped slashes': (token) => json({ a: `/t/${token}` }).replaceAll('/', '\\/'),
  'JSON in a URL': (token) => `/?state=${url(json({ token }).replaceAll('=', '\\u003d'))}`,
  'an HTML link': (token) => `<a href="/?a=1&amp;amp;t=${each(token, (code) => `&#${code};`)}&amp;b=2">`,
  'HTML entities by name': (token) => `&quot;${token.replaceAll('=', '&equals;').replaceAll('+', '&#x2B;')}&quot;`,
  "cmd's carets": (token) => `^"/?a=1^&t=${url(token).replaceAll('%', '^%^')}^"`,
  "a mail's source": (token) =>
    `Content-Transfer-Encoding: quoted-printable\n\nt=3D${wrap(token, 60).replaceAll('=', '=3D').replaceAll('\n', '=\r\n')}\r\n`,
  'a word on the next line': (token) => `Hello\n${token}\nThanks\nAnn`,
  'a sentence on the next line': (token) => `${token}\na bad case, 42 times`,
  'a date on the next line': (token) => `${token}\n2026-01-01 done`,
  'breaks turned to spaces': (token) => `see ${wrap(token, 64, ' ')} please`,
  'joined strings': (token) => `const t = "${wrap(token, 70, '" +\n    "')}";`,
  'shell continuations': (token) => `T=${wrap(token, 70, '\\\n')}\necho`,
  'a break after each dot': (token) => token.replaceAll('.', '.\n  '),
  'a break before each dot': (token) => token.replaceAll('.', '\n  .'),
  'uneven lines': (token) =>
    `${token.slice(0, 41)}\n${token.slice(41, 60)}\n${token.slice(60, 112)}\n${token.slice(112)}\nThanks`,
  'a wrapped token in JSON': (token) => json({ text: `${wrap(token, 76, '\r\n')}\nBye` }),
  'numbered cookies': (token) =>
    `Cookie: a=1; s.0=${token.slice(0, 60)}; s.1=${token.slice(60, 120)}; s.2=${token.slice(120)}; b=2`,
  'numbered cookies out of order': (token) => `s_1=${url(token).slice(87)}; x1=2; s_0=${url(token).slice(0, 87)}`,
  'cookies set one by one': (token) =>
    `Set-Cookie: Auth=${token.slice(0, 99)}; Path=/\nSet-Cookie: Auth1=${token.slice(99)}; Path=/`,
};

describe.each(Object.entries(TOKENS))('%s', (_, [token, other]) => {
  test.each(Object.keys(SETTINGS))('in %s', (name) => {
    expect(rawsIn(SETTINGS[name](token))).toEqual([token]);
    expect(rawsIn(SETTINGS[name](other))).toEqual([other]);
  });

  test.each(['\n', '\r\n', '\n    ', '\n> > ', ' \n\t'])('wrapped at any width with %j', (gap) => {
    for (let width = 24; width <= 132; width += gap === '\n' ? 1 : 7) {
      const lines = (text: string) => wrap(text, width, gap);
      expect(rawsIn(`Hello${gap}${lines(token)}${gap}Thanks${gap}Ann`), `${width}`).toEqual([token]);
      expect(rawsIn(lines(`Authorization: Bearer ${token} and so on`)), `${width}`).toEqual([token]);
      expect(rawsIn(`${lines(token)}${gap}${lines(other)}`), `${width}`).toEqual([token, other]);
    }
  });

  test('wrapped in an escaped URL, wherever the line ends', () => {
    for (let width = 40; width <= 100; width++) {
      expect(rawsIn(wrap(`https://a.example/videos/1?token=${url(token)}&b=2`, width)), `${width}`).toEqual([token]);
    }
  });

  test.each(['\n', ',', ' ', ';', '\t', '&t='])('beside any other token, after %j', (gap) => {
    for (const next of Object.values(TOKENS).flat()) expect(rawsIn(token + gap + next)).toEqual([token, next]);
  });

  test('gives its span in the text as written', () => {
    const written = url(token);
    expect(findInText(`%22\u200b${written}\u200b%22`)).toMatchObject([{ start: 4, end: 4 + written.length }]);
  });

  test('is found when cut short, on one line or several', () => {
    const cut = token.slice(0, -25);
    expect(rawsIn(`token: ${cut}… (truncated)`)).toEqual([cut]);
    expect(rawsIn(`${wrap(cut, 50)}\n\nThanks`)).toEqual([cut]);
  });

  test('is found whole with a wrong character in it', () => {
    const broken = `${token.slice(0, 70)}!${token.slice(71)}`;
    expect(rawsIn(`Bearer ${broken}`)).toEqual([broken]);
  });
});

test.each([
  '0b9f1c52-7a41-4c0e-9d1b-2f6f0f3a9e11 v1.2.3 1.0.0-beta.1 www.example.org eth.example.org',
  `${'9f86d081884c7d65'.repeat(4)} 0x${'ab'.repeat(65)} sha512-${btoa('x'.repeat(64))}`,
  'accessibility accountability\naccessories ascending anonymous aesthetically_pleasing_identifier',
  `${btoa('{"page":2,"cursor":"a longer value, of no use"}')}.abc.def`,
  'window.analytics.accessToken.refreshAfterInterval=this.state.v=1.k=2',
])('finds nothing in %s', (text) => {
  expect(rawsIn(text)).toEqual([]);
});

test('finds each of many tokens on adjacent lines', () => {
  const tokens = Array.from({ length: 300 }, (_, n) => (n % 2 ? jwt({ n }) : zauth(String(n))));
  expect(rawsIn(tokens.join('\n'))).toEqual(tokens);
});

test.each([0, 40_000])(
  'finds a token with %i bytes of padding on the seam between two windows of a long text',
  (size) => {
    const token = jwt({ pad: 'x'.repeat(size) });
    for (const written of [token, wrap(token, 76)]) {
      for (const shift of [-written.length, -20, 0]) {
        expect(rawsIn(`${' '.repeat((1 << 20) + shift)}${written} x`)).toEqual([token]);
      }
    }
  },
);

test.each([
  ['Sign in\n', (text: string) => text],
  ['Sign in\n\nto the shop:\n', (text: string) => `It fails:\r\n${text.replaceAll('\n', '\r\n')}`],
  ['Sign "in"\n', (text: string) => json({ a: 1, token: text })],
  ['Sign in: ', (text: string) => `/?${new URLSearchParams({ a: '1', token: text })}`],
  ['Welcome', (text: string) => `Authorization: Bearer ${text}`],
])('offers the signed text %j before an Arianee token', async (prefix, place) => {
  const token = await arianee({}, prefix);
  expect(findInText(place(prefix + token))).toMatchObject([{ raw: token, prefixes: expect.arrayContaining([prefix]) }]);
});

test('finds a JWS in JSON whole, with the escapes that it signs', async () => {
  const payload = 'a"b\n%41 &amp;';
  const signed = await new FlattenedSign(Buffer.from(payload))
    .setProtectedHeader({ alg: 'HS256', b64: false, crit: ['b64'] })
    .sign(Buffer.from(SECRET));
  const raw = json({ ...signed, payload }, null, 2);
  for (const text of [raw, `See ${raw}.`, json({ body: raw }), `/?jws=${url(raw)}&a=1`, `data: ${btoa(raw)}`]) {
    expect(rawsIn(text), text).toEqual([raw]);
  }
});

test('finds a JWS with a detached payload whole, and nothing in an opaque value that starts like one', () => {
  const detached = jwt().replace(/\..*\./, '..');
  expect(rawsIn(`x-jws-signature: ${detached}\nDPoP-Nonce: eyJ7S_zG.eyJH0-Z.HX4w-7v`)).toEqual([detached]);
});

test('says where in an exchange each token stands', () => {
  const token = jwt();
  const exchange = exchangeFromHarEntry({
    ...entry(
      {
        url: `https://a.example/t/${token}/a?q=${token}#f=${token}`,
        headers: pairs([
          [':path', `/t/${token}/a?q=${token}`],
          ['X-Session', token],
          ['cookie', `s.0=${token.slice(0, 80)}`],
          ['cookie', `s.1=${token.slice(80)}`],
        ]),
        postData: { text: Buffer.from(`\xff\x00${token}\x00`, 'latin1').toString('base64'), encoding: 'base64' },
      },
      { headers: pairs([['Set-Cookie', `id=${token}; Path=/`]]), content: { text: json({ access_token: token }) } },
    ),
    _webSocketMessages: [{ type: 'send', data: json({ auth: `Bearer ${token}` }) }],
  });
  expect(findInExchange(exchange).map(({ side, place, name }) => `${side} ${place} ${name}`.trim())).toEqual([
    'request path',
    'request query q',
    'request fragment f',
    'request header X-Session',
    'request cookie s.0',
    'request body',
    'response cookie id',
    'response body access_token',
    'request message auth',
  ]);
});
