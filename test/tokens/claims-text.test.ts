import { expect, test } from 'vitest';
import { parseClaims } from '../../src/tokens/sign.ts';

test('claims are read past a fence and comments, with whole numbers exact', () => {
  const text = '```json\n{\n  // the user\n  "id": 9007199254740993.0,\n  "url": "https://a.example/#b"\n}\n```';
  expect(parseClaims(text)).toEqual({ id: 9007199254740993n, url: 'https://a.example/#b' });
});

test.each([
  ['', 'are empty'],
  ['[1]', 'one JSON object'],
  ['{"a": 1,\n}', 'Remove the comma'],
  ['{“a”: 1}', 'curly quotes'],
  ['{"a": NaN}', 'no NaN'],
  ['{\n"a": 1\n"b": 2}', 'at line 3'],
])('%j is refused with "%s"', (text, message) => {
  expect(() => parseClaims(text)).toThrow(message);
});
