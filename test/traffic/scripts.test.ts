import { expect, test } from 'vitest';
import type { HttpRequest } from '../../src/traffic/exchange.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { writeCurlForBash, writeCurlForCmd, writeFetch, writePowerShell } from '../../src/traffic/write/commands.ts';

test("reads Chrome's PowerShell", () => {
  const script = [
    '$session = New-Object Microsoft.PowerShell.Commands.WebRequestSession',
    '$session.UserAgent = "Agent (X11; Linux)"',
    '$session.Cookies.Add((New-Object System.Net.Cookie("a", "1", "/", "a.example")))',
    '$session.Cookies.Add((New-Object System.Net.Cookie("b", "2", "/", "a.example")))',
    'Invoke-WebRequest -UseBasicParsing -Uri "https://a.example/p?x=1&y=`$2" `',
    '-Method "POST" `',
    '-WebSession $session `',
    '-Headers @{',
    '"authority"="a.example"\n  "method"="POST"\n  "path"="/p"\n  "scheme"="https"',
    '  "sec-ch-ua"="`"Chromium`";v=`"156`""',
    '} `',
    '-ContentType "application/json" `',
    '-Body ([System.Text.Encoding]::UTF8.GetBytes("{`"a`":`"caf$([char]233)`"}"))',
  ].join('\r\n');
  const { kind, exchanges } = readCapture(`${script};\r\n${script}`);
  expect(kind).toBe('powershell');
  expect(exchanges).toHaveLength(2);
  expect(exchanges[1].request).toEqual({
    method: 'POST',
    url: 'https://a.example/p?x=1&y=$2',
    headers: [
      ['sec-ch-ua', '"Chromium";v="156"'],
      ['User-Agent', 'Agent (X11; Linux)'],
      ['Cookie', 'a=1; b=2'],
      ['Content-Type', 'application/json'],
    ],
    body: '{"a":"café"}',
  });
});

test('reads PowerShell that builds its request in variables', () => {
  const script = [
    "$token = 'abc'",
    '$headers = New-Object "System.Collections.Generic.Dictionary[[String],[String]]"',
    '$headers.Add("Authorization", "Bearer $token")',
    '',
    '$body = @"\n{`"a`": ""}\n"@',
    "$response = Invoke-RestMethod 'https://a.example/' -Method Put -Headers $headers -Body $body",
  ].join('\n');
  expect(readCapture(script).exchanges[0].request).toEqual({
    method: 'PUT',
    url: 'https://a.example/',
    headers: [['Authorization', 'Bearer abc']],
    body: '{"a": ""}',
  });
});

test("reads Chrome's fetch, and leaves other code as text", () => {
  const call =
    'fetch("https://a.example/", {\n "headers": {"x-a": "}"},\n "referrer": "https://p.example/",\n "body": null,\n "method": "GET"\n});';
  expect(
    readCapture(`${call}\nawait fetch("https://a.example/2");`).exchanges.map(({ request }) => request.headers),
  ).toEqual([
    [
      ['x-a', '}'],
      ['Referer', 'https://p.example/'],
    ],
    [],
  ]);
  expect(readCapture('fetch("https://a.example/", { headers })').kind).toBe('text');
});

test.each([writeCurlForBash, writeCurlForCmd, writePowerShell, writeFetch])('reads back what %o writes', (write) => {
  const request: HttpRequest = {
    method: 'PATCH',
    url: 'https://a.example/p?a=%3D&b[0]=1',
    headers: [
      ['X-A', `it's "q" $(id) %PATH% ^ & \\n`],
      ['Content-Type', 'application/json'],
    ],
    body: '{"a":"café \\"x\\"\\n"}\nnext',
  };
  expect(readCapture(write(request)).exchanges.map((exchange) => exchange.request)).toEqual([request]);
});
