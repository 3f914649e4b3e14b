import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { encodeBase58 } from '../../src/tokens/encoding/base58.ts';
import { decode } from '../../src/tokens/formats.ts';
import { parseClaims } from '../../src/tokens/sign.ts';
import { bytes, eat, segment, withLength } from './by-hand.ts';
import { codes, inspect, make, SAMPLES } from './samples.ts';

const FORMATS = ['eat', 'ethauth', 'arianee', 'zauth', 'jwt'];
const firsts = FORMATS.map((name) => SAMPLES.find(({ format }) => format === name));

describe.each(firsts)('a damaged $format token', ({ token }) => {
  const whole = decode(token).claims;

  test('that is cut short says so, and shows the claims before the cut', async () => {
    const cut = token.slice(0, -13);
    const { claims, verdict, findings } = await inspect(cut);
    expect([verdict, findings[0].message]).toEqual([
      'invalid',
      expect.stringContaining(`cut short after ${cut.length}`),
    ]);
    const [first] = Object.keys(whole);
    expect(claims[first]).toEqual(whole[first]);
  });

  test('names the position of a wrong character', async () => {
    const at = token.length - 20;
    const { verdict, findings } = await inspect(`${token.slice(0, at)}*${token.slice(at + 1)}`);
    expect([verdict, findings[0].message]).toEqual(['invalid', expect.stringContaining(`"*" at position ${at + 1}`)]);
  });
});

test('a base64 signature has one spelling', async () => {
  const next = (character: string) => String.fromCharCode(character.charCodeAt(0) + 1);
  for (const token of [await make('jwt', { alg: 'HS256' }), await make('jwt', { alg: 'ES256' }), await make('zauth')]) {
    const respelt = token.replace(token.includes('==') ? /.(?===)/ : /.$/, next);
    expect(codes(await inspect(respelt))).toEqual(['damaged']);
  }
});

describe('limits', () => {
  const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
  const padded = (size: number) => `{"ctx":{"a":"${'x'.repeat(size - 16)}"}}`;
  function clients(levels: number, data: string) {
    let token = bytes('aanuj_', '{}');
    for (let level = 1; level < levels; level++) token = bytes('aclujc', withLength(token), deflateRawSync(data));
    return `aclujc${encodeBase58(token.subarray(6))}`;
  }

  test.each([
    ...firsts.map(({ format, token }) => [`a long ${format}`, '64 KB', token + '1'.repeat(65_536)]),
    ['a bomb', '1 MB', `aanujc${encodeBase58(deflateRawSync(Buffer.alloc(40_000_000, 32)))}`],
    ['one byte too many', '1 MB', eat('aanujc', padded(2 ** 20 + 1))],
    ['levels that are too large together', '1 MB', clients(3, padded(600_000))],
    ['deep JSON', '64 levels', `${segment({ alg: 'none' })}.${segment(nested(65))}.`],
    ['deep CBOR', '64 levels', eat('aanucc', bytes([0xa1, 0x61, 0x61], Buffer.alloc(100_000, 0x81), [1]))],
    ['deep embedding', '64 levels', clients(70, '{}')],
  ])('%s is refused by the limit of %s', async (_, limit, token) => {
    const report = await inspect(token);
    expect([report.verdict, codes(report)[0]]).toEqual(['invalid', 'too-large']);
    expect(report.findings[0].message).toContain(limit);
  });

  test('what is at a limit is read', async () => {
    expect(decode(eat('aanujc', padded(2 ** 20))).damage).toBeNull();
    expect((await inspect(await make('jwt', {}, parseClaims(nested(64))))).verdict).toBe('valid');
    expect((await inspect(await make('eat', { encoding: 'j_' }, { ctx: { a: 'x'.repeat(47_000) } }))).verdict).toBe(
      'valid',
    );
  });

  test('we write no token that we would refuse', async () => {
    await expect(make('jwt', {}, { a: 'x'.repeat(65_536) })).rejects.toThrow('64 KB');
    await expect(make('eat', {}, { ctx: { a: 'x'.repeat(2 ** 20) } })).rejects.toThrow('1 MB');
    expect(() => parseClaims(nested(65))).toThrow('64 levels');
  });
});
