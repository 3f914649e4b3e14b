import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { learnClock, reviseOffset } from '../../src/lock/clock.ts';

const receivedAt = Date.UTC(2026, 0, 1, 12);
const dated = (seconds: number) => new Date(receivedAt + seconds * 1000).toUTCString();

test.each([
  ['a server that agrees', 0, dated(-1), undefined, 0],
  ['a server ten minutes ahead', 0, dated(600), undefined, 601_000],
  ['a server ten minutes behind', 0, dated(-600), undefined, -599_000],
  ['a cached response with its age', 0, dated(-600), '600', 0],
  ['a cache that renews Date and keeps Age', 0, dated(0), '600', 0],
  ['a cached response from a server that is ahead', 0, dated(300), '300', 601_000],
  ['an estimate that still fits', 600_400, dated(600), undefined, 600_400],
  ['a clock that was put right', 601_000, dated(0), undefined, 0],
  ['an offset past the bound', 0, dated(3600), undefined, 0],
  ['no usable Date', 5000, 'soon', undefined, 5000],
])('%s', (_, current, date, age, expected) => {
  expect(reviseOffset(current, { date, age, receivedAt })).toBe(expected);
});

describe('what an answer teaches', () => {
  const known = (offset: number) => ({ offset, known: true });
  const guess = (offset: number) => ({ offset, known: false });
  const [OPEN, ACCEPTED, REFUSED, MISSING] = [
    { status: 200, locked: false },
    { status: 200, locked: true },
    { status: 401, locked: true },
    { status: 404, locked: true },
  ];
  /** An answer that arrives `after` seconds, from a clock that is `seconds` off. */
  const answer = (kind: typeof OPEN, seconds: number, after = 0) => ({
    ...kind,
    date: dated(seconds + after),
    age: undefined,
    receivedAt: receivedAt + after * 1000,
  });

  test.each([
    ['an agreeing date settles it', guess(0), [answer(OPEN, 0)], known(0)],
    ['a refusal with another date moves it', known(0), [answer(REFUSED, -300)], known(-299_000)],
    ['a refusal with the same date does not', known(0), [answer(REFUSED, 0)], known(0)],
    ['a server that accepts and is a little ahead is followed', known(0), [answer(ACCEPTED, 20)], known(21_000)],
    ['a date that the acceptance belies is not', known(0), [answer(ACCEPTED, 300)], known(0)],
    ['one old date is no guess', guess(0), [answer(OPEN, -300)], guess(0)],
    ['nor is one cached answer twice', guess(0), [answer(OPEN, -300), answer(OPEN, -301, 1)], guess(0)],
    ['two that tick together are', guess(0), [answer(OPEN, -300), answer(OPEN, -300, 5)], guess(-299_000)],
    ['a date that is ahead is a guess', guess(0), [answer(OPEN, 300)], guess(301_000)],
    ['which an acceptance settles', guess(0), [answer(OPEN, 300), answer(ACCEPTED, 300)], known(301_000)],
  ])('%s', (_, clock, answers, expected) => {
    expect(answers.reduce(learnClock, clock)).toMatchObject(expected);
  });

  test('no run of old dates moves a known clock while nothing is refused', () => {
    const stale = fc.tuple(fc.constantFrom(OPEN, ACCEPTED, MISSING), fc.integer({ min: -1000, max: 0 }), fc.nat(100));
    fc.assert(
      fc.property(fc.array(stale), (answers) => {
        expect(answers.map((each) => answer(...each)).reduce(learnClock, known(0))).toEqual(known(0));
      }),
      { seed: 1 },
    );
  });
});
