import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openCapture, readCapture } from '../../src/traffic/read/capture.ts';
import { exchangeFromHarEntry } from '../../src/traffic/read/har.ts';
import { exchangeOf, StoredExchange } from '../../src/traffic/read/har-bytes.ts';
import { entry, har } from './samples.ts';

const withBody = (text: string) => entry({}, { content: { text } });
const TWO = [withBody('Zoë ☕'), withBody('}]}} \\')];

function opened(bytes: Uint8Array) {
  const capture = openCapture(bytes);
  return { ...capture, exchanges: capture.exchanges.map(exchangeOf) };
}

test('entries stay in the bytes and read as JSON.parse reads them, whatever their strings and layout', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '{', '}', ']', ',', '\n', 'é', '😀', '"entries":[') });
  const layout = fc.tuple(fc.constantFrom('', '\uFEFF', '\r\n'), fc.constantFrom('', '\t', '  '));
  fc.assert(
    fc.property(fc.array(text), text, layout, (bodies, comment, [lead, indent]) => {
      const entries = bodies.map(withBody);
      const json = JSON.stringify({ log: { comment, entries, creator: { name: comment } } }, null, indent);
      const { exchanges, creator, problems } = openCapture(Buffer.from(lead + json));
      expect(exchanges.every((held) => held instanceof StoredExchange)).toBe(true);
      expect(exchanges.map(exchangeOf)).toEqual(entries.map(exchangeFromHarEntry));
      expect({ creator, problems }).toEqual({ creator: comment, problems: [] });
    }),
    { seed: 1 },
  );
});

test('a HAR that is cut anywhere keeps the entries before the cut, and says so', () => {
  const bytes = Buffer.from(har(TWO));
  for (let length = bytes.indexOf(',{"startedDateTime"'); length < bytes.length; length++) {
    const { exchanges, problems } = opened(bytes.subarray(0, length));
    expect(exchanges[0]).toEqual(exchangeFromHarEntry(TWO[0]));
    expect(problems.join()).toContain('cut off');
  }
});

test.each([
  ['in UTF-16', Buffer.from(`\uFEFF${har(TWO)}`, 'utf16le')],
  ['in a fence', Buffer.from(`\`\`\`json\n${har(TWO)}\n\`\`\`\n`)],
  ['after another list named entries', Buffer.from(har(TWO).replace('{', `{"entries":[${JSON.stringify(entry())}],`))],
  ['after 5 MB of other fields', Buffer.from(har(TWO, 'x'.repeat(5 << 20)))],
])('a HAR %s is read whole', (_, bytes) => {
  expect(opened(bytes)).toMatchObject({ exchanges: TWO.map(exchangeFromHarEntry), problems: [] });
  expect(opened(bytes)).toEqual(readCapture(bytes));
});

test.each(['Zoë', 'maker'])('a byte that is not UTF-8, at "%s", is still reported', (place) => {
  const bytes = Buffer.from(har(TWO, 'maker'));
  bytes[bytes.indexOf(place)] = 0xff;
  expect(opened(bytes)).toMatchObject({ exchanges: { length: 2 }, doubt: expect.stringContaining('0xFF') });
});
