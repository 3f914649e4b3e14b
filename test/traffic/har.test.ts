import { expect, test } from 'vitest';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { exchangeFromHarEntry, isStrippedHar } from '../../src/traffic/read/har.ts';
import { entry, har, pairs } from './samples.ts';

const urlsIn = (text: string) => readCapture(text).exchanges.map(({ request }) => request.url);
const URLS = [1, 2, 3].map((number) => `https://a.example/${number}`);
const THREE = URLS.map((url) => entry({ url }, { content: { text: 'a "body" with {"request": {' } }));

test('keeps headers in order, with repeats and pseudo-headers', () => {
  const headers = [
    [':method', 'GET'],
    ['x-a', '1'],
    ['X-A', '2'],
    ['cookie', 'a=1'],
  ];
  const { request, sentAt } = exchangeFromHarEntry(
    entry({ headers: pairs(headers), cookies: pairs([['a', '1']]) }, {}, 1e12),
  );
  expect(request.headers).toEqual(headers);
  expect(sentAt).toBe(1e12);
});

test('fills in what a proxy lists only as fields', () => {
  const postData = { mimeType: 'application/x-www-form-urlencoded', params: pairs([['a', 'b c&']]) };
  const { request, response } = exchangeFromHarEntry(
    entry(
      {
        url: 'https://a.example/',
        queryString: pairs([['q', '=']]),
        cookies: pairs([
          ['a', '1'],
          ['b', '2'],
        ]),
        postData,
      },
      { status: 302, cookies: pairs([['c', '3']]), redirectURL: '/next' },
    ),
  );
  expect(request).toMatchObject({ url: 'https://a.example/?q=%3D', body: 'a=b+c%26' });
  expect(request.headers).toEqual([
    ['Cookie', 'a=1; b=2'],
    ['Content-Type', postData.mimeType],
  ]);
  expect(response?.headers).toEqual([
    ['Set-Cookie', 'c=3'],
    ['Location', '/next'],
  ]);
});

test('builds a multipart body that a server can parse', async () => {
  const postData = { mimeType: 'multipart/form-data; boundary=xyz', params: pairs([['a', 'b\r\nc']]) };
  const { request } = exchangeFromHarEntry(entry({ postData }));
  const form = await new Response(request.body, { headers: request.headers }).formData();
  expect([...form]).toEqual([['a', 'b\r\nc']]);
});

test('decodes base64 bodies and binary frames', () => {
  const { request, response, messages } = exchangeFromHarEntry({
    ...entry({ postData: { text: '/wAB', encoding: 'base64' } }, { content: { text: btoa('hi'), encoding: 'base64' } }),
    _webSocketMessages: [
      { type: 'send', time: 1.5, opcode: 1, data: 'aGk=' },
      { type: 'receive', time: 2, opcode: 2, data: '/w==' },
    ],
  });
  expect([request.body, response?.body]).toEqual([new Uint8Array([255, 0, 1]), 'hi']);
  expect(messages).toEqual([
    { direction: 'sent', at: 1500, data: 'aGk=' },
    { direction: 'received', at: 2000, data: new Uint8Array([255]) },
  ]);
});

test("splits Firefox's joined Set-Cookie, and knows an unanswered request", () => {
  expect(
    exchangeFromHarEntry(entry({}, { headers: pairs([['set-cookie', 'a=1\nb=2']]) })).response?.headers,
  ).toHaveLength(2);
  expect(exchangeFromHarEntry(entry({}, { status: 0 })).response).toBeNull();
});

test('reads around entries of the wrong form, and keeps their text', () => {
  const capture = readCapture(har([THREE[0], null, { request: { headers: ['kept'] } }, THREE[2]]));
  expect(capture.exchanges).toHaveLength(2);
  expect(capture).toMatchObject({
    text: expect.stringContaining('kept'),
    problems: [expect.stringContaining('Entry 2')],
  });
});

test.each([0, 2])('loses nothing before a cut, wherever it falls (indent %i)', (indent) => {
  const text = JSON.stringify(JSON.parse(har(THREE)), null, indent);
  for (let length = text.indexOf(URLS[2]); length < text.length; length += 7) {
    const cut = text.slice(0, length);
    expect(urlsIn(cut)).toEqual(cut.split('"response"').length > 3 ? URLS : expect.arrayContaining(URLS.slice(0, 2)));
    expect(readCapture(cut).problems).toEqual([expect.stringContaining('cut off')]);
  }
});

test.each([0, 2])('loses no other entry to a missing character (indent %i)', (indent) => {
  const text = JSON.stringify(JSON.parse(har(THREE)), null, indent);
  const start = text.lastIndexOf('"startedDateTime"', text.indexOf(URLS[1]));
  const end = text.lastIndexOf('}', text.lastIndexOf('"startedDateTime"'));
  for (let at = start; at <= end; at++) {
    expect(urlsIn(text.slice(0, at) + text.slice(at + 1))).toEqual(expect.arrayContaining([URLS[0], URLS[2]]));
  }
});

test.each([
  ['```json\r\n', '\r\n```\r\n'],
  ['// exported on Monday\n', ''],
  ['# From the ticket\n\n```\n', '\n```'],
])('reads a HAR that follows %j, and keeps those lines as text', (before, after) => {
  const text = before + har(THREE) + after;
  expect(urlsIn(text)).toEqual(URLS);
  expect(readCapture(text)).toMatchObject({ kind: 'har', problems: [], text: expect.stringContaining(before.trim()) });
});

test('takes other JSON for text', () => {
  expect(readCapture('{"request":{"url":"https://a.example/"},"entries":[1]}').kind).toBe('text');
});

test('recognises a HAR from which Chrome stripped the credentials', () => {
  const withCookie = entry({ headers: pairs([['cookie', 'a=1']]) });
  expect(isStrippedHar(readCapture(har(THREE, 'WebInspector')))).toBe(true);
  expect(isStrippedHar(readCapture(har([...THREE, withCookie], 'WebInspector')))).toBe(false);
  expect(isStrippedHar(readCapture(har(THREE, 'Firefox')))).toBe(false);
});
