import fc from 'fast-check';
import { expect, test } from 'vitest';
import { endingsOf, standsAlone } from '../../src/traffic/find/endings.ts';

const PIECES = ['Bearer ', ' ', ' ', '\n', '\xa0', 'a', 'a', '_', '-', '.', '...', '~', '*', '/', '=', '"', '%'];
const text = (minLength: number) =>
  fc.array(fc.constantFrom(...PIECES), { minLength, maxLength: 4 }).map((pieces) => pieces.join(''));

test('a word that stands alone has no other ending, so the short cut changes nothing', () => {
  const alone = fc
    .sample(fc.tuple(text(0), text(1), text(0)), { seed: 1, numRuns: 20_000 })
    .filter(([before, word, after]) => standsAlone(before + word + after, before.length, word));
  expect(alone.length).toBeGreaterThan(100);
  for (const [before, word, after] of alone) {
    const end = before.length + word.length;
    expect(endingsOf(before + word + after, before.length, end), before + word + after).toEqual([end]);
  }
});
