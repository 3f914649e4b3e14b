import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { startRecorder } from '../replay/recorder.ts';

const requestsIn = (text: string) => readCapture(text).exchanges.map(({ request }) => request);

describe('bash: reads the requests that real curl sends', () => {
  let folder = '';
  let server: Awaited<ReturnType<typeof startRecorder>>;
  beforeAll(async () => {
    server = await startRecorder();
    folder = await mkdtemp(join(tmpdir(), 'curl-'));
    await writeFile(join(folder, 'f.txt'), 'X-A: b');
  });
  afterAll(() => Promise.all([server.close(), rm(folder, { recursive: true })]));

  async function sentAndRead(template: string) {
    const options = template.replaceAll('URL', server.origin).replace(/--next|-:/g, "$& --noproxy '*'");
    const command = `curl -q --noproxy '*' ${options}`;
    await promisify(execFile)('bash', ['-c', command], { cwd: folder });
    return { sent: server.seen.splice(0), read: readCapture(command).exchanges };
  }
  // curl draws a new boundary each time, and its versions differ in the case of an escape.
  const steady = (text: string) => text.replace(/-{24,}\w+/g, 'BOUNDARY').replace(/%../g, (code) => code.toUpperCase());
  const ADDED = /^(Host|Content-Length|Accept-Encoding|Accept: \*|User-Agent: curl)/;
  const lineOf = ({ method, url }) => steady(`${method} ${url.replace(server.origin, '').replace(/#.*/, '')}`);
  const whole = (request) => ({
    line: lineOf(request),
    headers: request.headers
      .map((header) => steady(header.join(': ')))
      .filter((line) => !ADDED.test(line))
      .sort(),
    body: steady(Buffer.from(request.body ?? '').toString('latin1')),
  });

  test.each([
    `'URL/a?x=1&y=%20' -H 'X-A: b' -H 'X-A: c' --compressed`,
    `'URL/a' \\\n  -H 'accept: text/plain' \\\n  -b 'a=1; b=2' \\\n  --data-raw '{"a":"$(id)"}'`,
    String.raw`URL/a --data-raw $'it\'s\n\t\\ \x21 \303\251 \xc3\xa9'`,
    String.raw`URL/a --data-binary $'\xff\xfe\x01'`,
    String.raw`"URL/a" -H "X-A: \"q\" \$5 \\ \n" -d a=1 -d 'b=2' -XPUT`,
    `-sSLX DELETE --url URL/a -u 'ann:pä ss' -A agent -e http://page.example/ -r 0-9`,
    `-G URL/a?x=1 -d y=2 --data-urlencode 'z=a b&c!' -m 30`,
    `URL/a --json '{"a":1}' --oauth2-bearer abc --connect-timeout 30`,
    `URL/a -d x -H 'Content-Type:' -H 'X-Empty;'`,
    String.raw`'URL/a?f\[0\]=1' --data-raw 'it'\''s @here' --header 'X-A:b'`,
    'URL/a --oauth2-bearer abc --user ci:pw',
    'URL/a --user ci:pw --oauth2-bearer abc',
    `URL/a -F a=1 -F 'b="x;y"' -F 'c={};type=application/json' -F 'd=x;filename=d.bin;type=a/b' --form-string 'e=@x;y'`,
    `URL/a -F a=1 -H 'Content-Type: multipart/form-data'`,
    'URL/a -d a=1 -H X-A:b --next URL/b -: -I URL/c',
    `'URL/a?x=1#top' --url-query 'b=c d/é' --url-query '+e=%20' --url-query =f --url-query to=a@b.example -d g`,
    'URL/a -G -d a=1 --url-query b=2',
    `URL/a -d ''`,
    'URL/a --data-raw @x',
    `URL/a --json '{"a":' --json '1}'`,
    `URL/a -G --no-get -d a=1 -A ''`,
    `'URL/{a,b}/[08-12:2]' URL/c --etag-save out.txt`,
    `-g 'URL/{a,b}'`,
    `URL/a --request-target '/b?c'`,
    `URL/a --netrc-file f.txt -H 'Authorization: Bearer x'`,
    `URL/a --digest -u a:b -H 'Authorization: Bearer x'`,
  ])('%s', async (template) => {
    const { sent, read } = await sentAndRead(template);
    expect(read.map(({ request }) => whole(request))).toEqual(sent.map(whole));
    expect(read.flatMap(({ missing }) => missing ?? [])).toEqual([]);
  });

  test.each([
    ['URL/a -d @f.txt', ['body']],
    ['URL/a --data-binary @- < f.txt', ['body']],
    ['URL/a --data-urlencode a@f.txt', ['body']],
    ['URL/a --json @f.txt', ['body']],
    ['URL/a -d "$(cat f.txt)"', ['body']],
    ['URL/a -F a=1 -F b=@f.txt', ['body']],
    [`URL/a -F 'b=<f.txt' -X PATCH`, ['body']],
    ['-T ./f.txt URL/in/ URL/b', ['body', undefined]],
    ['-T f.txt URL -T f.txt URL/b', ['body', 'body']],
    ['URL/a -H @f.txt --next URL/b', ['headers', undefined]],
    ['URL/a -b f.txt', ['headers']],
  ])('%s, but for the content of the file', async (template, parts) => {
    const { sent, read } = await sentAndRead(template);
    expect(read.map(({ request }) => lineOf(request))).toEqual(sent.map(lineOf));
    expect(read.map(({ missing }) => missing?.[0].part)).toEqual(parts);
  });
});

test('reads several commands among other text, and keeps that text', () => {
  const text =
    "Try this:\n```\n$ curl 'https://a.example/1' ;\ncurl https://a.example/2 | jq . && curl -I a.example/3\n```\nThanks";
  const capture = readCapture(text);
  expect(capture.kind).toBe('curl');
  expect(requestsIn(text).map(({ method, url }) => `${method} ${url}`)).toEqual([
    'GET https://a.example/1',
    'GET https://a.example/2',
    'HEAD http://a.example/3',
  ]);
  expect(capture.text).toMatch(/Try this.*Thanks/s);
});

test('reads quotes that a mail program curled, and lines that end in CRLF', () => {
  expect(requestsIn('curl ‘https://a.example/’ \\\r\n -H “X-A: b”\r\n')).toMatchObject([
    { url: 'https://a.example/', headers: [['X-A', 'b']] },
  ]);
});

test("reads Chrome's form for cmd", () => {
  const command = [
    'curl ^"https://a.example/?a=1^&b=^%^3D^&f^\\[0^\\]=1^" ^',
    '  -H ^"x-a: ^\\^"q^\\^"^" ^',
    '  --data-raw ^"^{^\\^"a^\\^":^\\^"x^\\^\\ny^\\^"^}^',
    '',
    'next^" &',
    'curl ^"https://a.example/2^"',
  ].join('\r\n');
  const [first, second] = requestsIn(command);
  expect(first).toMatchObject({
    method: 'POST',
    url: 'https://a.example/?a=1&b=%3D&f[0]=1',
    body: '{"a":"x\\ny"}\nnext',
  });
  expect(first.headers[0]).toEqual(['x-a', '"q"']);
  expect(second.url).toBe('https://a.example/2');
});

test('reads plain quotes for cmd, and backticks for PowerShell', () => {
  const expected = [{ url: 'https://a.example/?a=1&b=2', body: '{"p":"C:\\dir"}' }];
  expect(requestsIn('curl "https://a.example/?a=1&b=2" ^\n -d "{""p"":\\"C:\\dir\\"}"')).toMatchObject(expected);
  expect(requestsIn('curl.exe "https://a.example/?a=1&b=2" `\n -d \'{"p":"C:\\dir"}\'')).toMatchObject(expected);
});

test('never reads a file that a command names', () => {
  const { exchanges, problems } = readCapture('curl https://a.example/ -d @body.json');
  expect(exchanges[0].request.body).toBeNull();
  expect(problems).toEqual([expect.stringContaining('from a file')]);
});

test('keeps a command with an open quote as text, and says why', () => {
  const text = "curl 'https://a.example/' -H 'Authorization: Bea";
  expect(readCapture(text)).toMatchObject({ kind: 'text', text, problems: [expect.stringContaining('never closed')] });
});

test('takes talk of curl for text', () => {
  expect(readCapture('curl is fine.\ncurl: (7) Failed to connect').kind).toBe('text');
});

test('bounds the requests that URL ranges make, and says so', () => {
  const one = readCapture(`curl ${'a.example/[1-999] -: '.repeat(50)}`);
  expect([one.exchanges.length, one.problems]).toEqual([100, [expect.stringContaining('first 100')]]);
  const many = readCapture('curl a.example/[1-99]\n'.repeat(5000));
  expect(many.exchanges.length).toBeLessThan(60_000);
  expect(many.problems).toEqual([expect.stringContaining('too many requests')]);
});
