import { expect, test } from 'vitest';
import { findInText } from '../../src/traffic/find/text.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { jwt, wrap } from './tokens.ts';

test.each(['\r\n', '\n'])('reads requests and responses with lines that end in %j', (end) => {
  const lines = ['POST /a?x=1 HTTP/1.1', 'Host: a.example', 'X-A: 1', 'x-a: 2', 'Content-Length: 5', '', 'café'];
  const answer = ['HTTP/1.1 100 Continue', '', 'HTTP/1.1 401 Unauthorized', 'Server: s', '', 'no', ''];
  const { kind, exchanges } = readCapture([...lines, ...answer, 'GET /b HTTP/1.1', 'Host: localhost:81'].join(end));
  expect(kind).toBe('http');
  expect(exchanges).toMatchObject([
    {
      request: { method: 'POST', url: 'https://a.example/a?x=1', body: 'café' },
      response: { status: 401, headers: [['Server', 's']], body: 'no' },
    },
    { request: { url: 'http://localhost:81/b', body: null }, response: null },
  ]);
  expect(exchanges[0].request.headers.slice(1, 3)).toEqual([
    ['X-A', '1'],
    ['x-a', '2'],
  ]);
});

test('keeps a binary body exact', () => {
  const body = Buffer.from(Array.from({ length: 256 }, (_, byte) => (byte + 11) % 256));
  const head = Buffer.from('PUT /a HTTP/1.1\r\nHost: a.example\r\nContent-Length: 256\r\n\r\n');
  expect(readCapture(Buffer.concat([head, body])).exchanges[0].request.body).toEqual(new Uint8Array(body));
});

test.each([3, 99])('takes the whole body when Content-Length is a stale %i', (length) => {
  const { exchanges } = readCapture(`POST /a HTTP/1.1\nHost: a.example\nContent-Length: ${length}\n\n{"a":12}\n`);
  expect(exchanges[0].request.body).toBe('{"a":12}');
});

test.each([40, 64, 500])('joins a header that was wrapped at %i, but not the word after it', (width) => {
  const text = `GET / HTTP/1.1\nHost: a\nAuthorization: Bearer ${wrap(jwt(), width)}\nThanks`;
  expect(readCapture(text).exchanges[0].request.headers.at(-1)).toEqual(['Authorization', `Bearer ${jwt()}`]);
});

test('joins chunks', () => {
  const text =
    'POST /a HTTP/1.1\r\nHost: a.example\r\nTransfer-Encoding: chunked\r\n\r\n3\r\né,\r\n2;x\r\n\r\n\r\n0\r\n\r\n';
  expect(readCapture(text).exchanges[0].request).toMatchObject({ headers: [['Host', 'a.example']], body: 'é,\r\n' });
});

test('reads the trace of curl -v', () => {
  const trace = '* Connected\n> GET /a HTTP/2\n> Host: a.example\n> \n* sent\n< HTTP/2 401 \n< x-a: b\n< \n';
  expect(readCapture(trace).exchanges).toMatchObject([
    { request: { url: 'https://a.example/a' }, response: { status: 401, headers: [['x-a', 'b']] } },
  ]);
});

test('reads a .http file', () => {
  const file = 'POST https://a.example/1\nX-A: b\n\n{}\n\n###\nGET https://a.example/2\nX-A: c\n';
  expect(readCapture(file).exchanges.map(({ request }) => request.body)).toEqual(['{}', null]);
});

test('takes an access log for text', () => {
  expect(readCapture('127.0.0.1 - - "GET /a HTTP/1.1" 200 5\nGET /a HTTP/1.1 200\n').kind).toBe('text');
});

test.each([
  ['one backslash', '\\\n    '],
  ['one backslash and CRLF', '\\\r\n    '],
  ['two backslashes', '\\\n    \\'],
])('reads messages that an RFC folded with %s', (_, fold) => {
  const token = jwt();
  const text = [
    'For example:\n',
    `   POST /token?a=1${fold}&b=2 HTTP/1.1`,
    '   Host: server.example',
    `   DPoP: ${wrap(token, 59, fold)}`,
    '   Accept: a/b\n',
    `   grant_type=code${fold}&code=x\n`,
    '   HTTP/1.1 401 Unauthorized',
    `   WWW-Authenticate: DPoP ${fold}error="use_dpop_nonce"\n`,
  ].join('\n');
  expect(readCapture(text).exchanges).toMatchObject([
    {
      request: {
        url: 'https://server.example/token?a=1&b=2',
        headers: [
          ['Host', 'server.example'],
          ['DPoP', token],
          ['Accept', 'a/b'],
        ],
        body: 'grant_type=code&code=x',
      },
      response: { status: 401, headers: [['WWW-Authenticate', 'DPoP error="use_dpop_nonce"']] },
    },
  ]);
  expect(findInText(text)).toMatchObject([{ raw: token }]);
});

test('keeps the backslashes of a message that is not folded', () => {
  const [{ request }] = readCapture('PUT /a HTTP/1.1\nX-Dir: C:\\\nHost: a.example\n\nmake \\\n  all').exchanges;
  expect(request).toMatchObject({ url: 'https://a.example/a', body: 'make \\\n  all' });
});

test('leaves the caption under a form out of its body', () => {
  const head = 'POST /a HTTP/1.1\nHost: a.example\nContent-Type: application/x-www-form-urlencoded';
  const { exchanges, text } = readCapture(`${head}\n\na=1\\\n&b=2\n\nFigure 5`);
  expect([exchanges[0].request.body, text.trim()]).toEqual(['a=1&b=2', 'Figure 5']);
});

test('a body of the stated length names no file, whatever it looks like', () => {
  const missingWith = (length: number) =>
    readCapture(`POST /a HTTP/1.1\nHost: a.example\nContent-Length: ${length}\n\n< ./café.txt`).exchanges[0].missing;
  expect(missingWith(13)).toBeUndefined();
  expect(missingWith(4096)).toMatchObject([{ part: 'body' }]);
});
