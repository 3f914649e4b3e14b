import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readCapture } from '../../src/traffic/read/capture.ts';

const requestsIn = (text: string) => readCapture(text).exchanges.map(({ request }) => request);

describe('bash: reads the request that real curl sends', () => {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString('hex');
    response.end(JSON.stringify({ method: request.method, path: request.url, headers: request.rawHeaders, body }));
  });
  let origin = '';
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  afterAll(() => void server.close());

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
  ])('%s', async (template) => {
    const command = `curl --noproxy '*' ${template.replace('URL', origin)}`;
    const sent = JSON.parse((await promisify(execFile)('bash', ['-c', command])).stdout);
    const lines = sent.headers.flatMap((name: string, at: number) =>
      at % 2 ? [] : `${name}: ${sent.headers[at + 1]}`,
    );
    const own = lines.filter(
      (line: string) => !/^(Host|Content-Length|Accept-Encoding|Accept: \*|User-Agent: curl)/.test(line),
    );

    const [request, ...others] = requestsIn(command);
    expect(others).toEqual([]);
    expect(request).toMatchObject({ method: sent.method, url: origin + sent.path });
    expect(request.headers.map((header) => header.join(': ')).sort()).toEqual(own.sort());
    expect(Buffer.from(request.body ?? '').toString('hex')).toBe(sent.body);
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
