import { expect, test } from 'vitest';
import { reviseOffset } from '../../src/lock/clock.ts';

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
