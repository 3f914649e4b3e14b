import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspect } from '../../src/index.ts';
import { replaceTokens } from '../../src/traffic/find/replace.ts';
import { findInText } from '../../src/traffic/find/text.ts';
import { entry, har, pairs } from './samples.ts';
import { NOON, SECRET, TOKENS, wrap, ZAUTH_KEYS, zauth } from './tokens.ts';

const settings = { seed: 3, numRuns: Number(process.env.RUNS ?? 300) };
const ALL = Object.values(TOKENS).flat();
const token = fc.constantFrom(...ALL);
const rawsIn = (text: string) => findInText(text).map(({ raw }) => raw);

const LAYERS = [
  (text: string) => `/?a=1&next=${encodeURIComponent(text)}&b=2`,
  (text: string) => JSON.stringify({ text }),
  (text: string) => JSON.stringify([text]).replaceAll('/', '\\/').replaceAll('=', '\\u003d'),
  (text: string) => `<a title="${text.replace(/[&"<>=+/]/g, (char) => `&#${char.charCodeAt(0)};`)}">`,
];
const nesting = fc
  .array(fc.constantFrom(...LAYERS), { maxLength: 4 })
  .map((layers) => (text: string) => layers.reduce((inner, layer) => layer(inner), text));

test('finds a token under any nesting of escapes, wrapped or not', () => {
  fc.assert(
    fc.property(token, nesting, fc.integer({ min: 24, max: 400 }), fc.lorem(), (raw, nest, width, words) => {
      expect(rawsIn(nest(`${words}\n${wrap(raw, width)}\n${words}`))).toEqual([raw]);
    }),
    settings,
  );
});

test('replacing leaves the new token, and no trace of the old', () => {
  fc.assert(
    fc.property(token, token, nesting, (old, fresh, nest) => {
      expect(rawsIn(replaceTokens(nest(`Bearer ${old}`), new Map([[old, fresh]])))).toEqual([fresh]);
    }),
    settings,
  );
});

test('sees no token in ids, hashes, versions and words', () => {
  const bytes = fc.uint8Array({ minLength: 16, maxLength: 64 }).map((array) => Buffer.from(array));
  const word = fc.oneof(
    fc.uuid(),
    fc.lorem(),
    fc.domain(),
    fc.webUrl({ withQueryParameters: true }),
    fc.array(fc.nat(99), { minLength: 3, maxLength: 4 }).map((numbers) => `v${numbers.join('.')}`),
    bytes.chain((hash) => fc.constantFrom(hash.toString('hex'), `0x${hash.toString('hex')}`, hash.toString('base64'))),
  );
  fc.assert(
    fc.property(fc.array(word, { maxLength: 20 }), fc.constantFrom(' ', '\n', '.', '='), (words, gap) => {
      expect(rawsIn(words.join(gap))).toEqual([]);
    }),
    settings,
  );
});

test('no damage to a capture throws, or makes a valid token of other claims', async () => {
  const options = { at: new Date(NOON), trust: { jwtKeys: [SECRET], zauthKeys: ZAUTH_KEYS } };
  const genuine = (await inspect(ALL.join('\n\n'), options)).tokens.map(({ claims }) => claims);
  const capture = fc
    .tuple(token, token)
    .chain(([a, b]) =>
      fc.constantFrom(
        har([entry({ url: `https://a.example/?authorization=${a}`, headers: pairs([['DPoP', b]]) }, { status: 401 })]),
        `curl 'https://a.example/t/${a}' -H $'Authorization: Bearer ${b}'`,
        `curl ^"https://a.example/?t=${a}^" ^\n -b ^"s=${b}^"`,
        `iwr https://a.example -Headers @{"Authorization"="Bearer ${a}"} -Body '${b}'`,
        `POST / HTTP/1.1\nHost: a\nAuthorization: ${wrap(a, 70)}\n\n${b}`,
      ),
    );
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(fc.string({ unit: 'binary', maxLength: 2 }), fc.string({ maxLength: 2 })),
  );
  await fc.assert(
    fc.asyncProperty(capture, fc.array(edit, { minLength: 1, maxLength: 3 }), async (text, edits) => {
      const damaged = edits.reduce(
        (all, [at, cut, put]) => all.slice(0, at % all.length) + put + all.slice((at % all.length) + cut),
        text,
      );
      const { tokens } = await inspect(damaged, options);
      for (const { claims } of tokens.filter(({ verdict }) => verdict === 'valid'))
        expect(genuine).toContainEqual(claims);
    }),
    settings,
  );
});

const TRUSTING = { at: new Date(NOON), trust: { jwtKeys: [SECRET], zauthKeys: ZAUTH_KEYS } };
const LONGEST_FIELD = zauth('18875802285613998639');

test('nothing that is glued to a token is cut off to make it valid', async () => {
  const glue = fc.oneof(
    fc.stringMatching(/^[.+/=_~!*$-]{0,2}[A-Za-z0-9][\w.=-]{0,20}$/),
    fc.constantFrom('.i=deadbeef', '.i=0123456789abcdef', '.c=1', '.xx=1', '.m3u8', '.e30.e30', '-', '_', '/', '+'),
  );
  const place = fc.constantFrom<(text: string) => string>(
    (text) => text,
    (text) => `It fails with ${text}, again.`,
    (text) => `curl https://a.example -H 'Authorization: Bearer ${text}'`,
    (text) => `https://a.example/v?token=${encodeURIComponent(text)}&b=2`,
    (text) => JSON.stringify({ token: text }),
    (text) => `Basic ${btoa(`ci:${text}`)}`,
  );
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...ALL, LONGEST_FIELD), glue, place, async (raw, extra, put) => {
      const { tokens } = await inspect(put(raw + extra), TRUSTING);
      expect(tokens).toHaveLength(1);
      expect(tokens[0].raw.length).toBeGreaterThan(raw.length);
      // ETHAuth allows a further part of hex, outside its signature.
      if (!extra.startsWith('.0x')) expect(tokens[0].verdict).not.toBe('valid');
    }),
    settings,
  );
});

test.each(['.', '!', '"', ':x', 'é'])('in a credential, even %j after a token belongs to it', (extra) => {
  for (const raw of ALL) expect(rawsIn(`Bearer ${raw}${extra}`)).toEqual([raw + extra]);
});

test('a dot after a value that a program wrote ends no sentence', () => {
  for (const raw of ALL) {
    const value = `${raw}.`;
    const texts = [
      `${value}\n`,
      `/?t=${value}&a=1`,
      `a=1; t=${value}`,
      `{"t": "${value}"}`,
      JSON.stringify([value]),
      JSON.stringify(['a', value], null, 2),
      `A=1\nexport T=${value}\n[other]`,
      `t='${value}' run`,
      `Basic ${btoa(`ci:${value}`)}`,
    ];
    for (const text of texts) expect(rawsIn(text), text).toEqual([value]);
  }
});

test('a zauth field that was added is kept wherever the lines break', () => {
  const longer = `${LONGEST_FIELD}.i=01234567`;
  for (let width = 24; width < longer.length - 8; width++)
    expect(rawsIn(wrap(longer, width)), `${width}`).toEqual([longer]);
});

test('a part that was added is kept where a line breaks before or after its dot', () => {
  for (const raw of ALL) {
    for (const end of [raw.length, raw.length + 1]) {
      const longer = `${raw}.i=deadbeef`;
      const width = Math.ceil(end / 3);
      const lines = [
        longer.slice(0, end - 2 * width),
        wrap(longer.slice(end - 2 * width, end), width),
        longer.slice(end),
      ];
      expect(rawsIn(lines.join('\n'))).toEqual([longer]);
    }
  }
});
