import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import type { HttpRequest } from '../../src/traffic/exchange.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { FORMS } from '../../src/traffic/write/forms.ts';
import { bytesOf } from '../../src/traffic/write/wire.ts';
import { exchangeOf, requestTo, scratchFolder } from './captures.ts';
import { startRecorder, valuesOf } from './recorder.ts';

const { folder, save } = scratchFolder();
const server = await startRecorder();
afterAll(server.close);

// biome-ignore lint/suspicious/noTemplateCurlyInString: it must reach the shell as text
const TRICKY = 'it\'s "quoted" $(touch ran) `touch ran` ${HOME} %PATH% !! \\ ^ & | ; ’ é 😀';
const EVERY_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const TEXT = [['Content-Type', 'text/plain']] as const;

const write = (form: keyof typeof FORMS, request: HttpRequest) => FORMS[form].write([exchangeOf(request)]);

const RUNNERS = {
  curl: (text: string) =>
    spawn('bash', [save(text)], { cwd: folder, stdio: 'ignore', env: { PATH: process.env.PATH } }),
  fetch: (text: string) => spawn(process.execPath, [save(text, 'call.mjs')], { cwd: folder, stdio: 'ignore' }),
};

describe.each(['curl', 'fetch'] as const)('the %s form, when it is run', (form) => {
  async function run(request: HttpRequest) {
    server.seen.length = 0;
    const [code] = await once(RUNNERS[form](write(form, request)), 'exit');
    expect([code, server.seen.length]).toEqual([0, 1]);
    expect(existsSync(join(folder, 'ran'))).toBe(false);
    return server.seen[0];
  }

  test('keeps quotes, substitutions and line breaks as text', async () => {
    const body = `@/file\n${TRICKY}\r\n\u2028\u202e\n`;
    const headers = [...TEXT, ['X-Note', TRICKY] as const];
    const seen = await run(requestTo(`${server.origin}/a?b=$(touch+ran)&c[0]={1,2}`, { method: 'PUT', headers, body }));
    expect([seen.method, seen.url]).toEqual(['PUT', '/a?b=$(touch+ran)&c[0]={1,2}']);
    expect(valuesOf(seen, 'x-note')).toEqual([TRICKY]);
    expect(seen.body.toString()).toBe(body);
  });

  test.each([
    ['every byte', EVERY_BYTE],
    ['bytes that are no UTF-8', EVERY_BYTE.slice(1)],
    ['more than an argument holds', 'x'.repeat(200_000)],
  ])('sends a body of %s', async (_, body) => {
    const seen = await run(requestTo(server.origin, { method: 'POST', headers: [['Content-Length', '1']], body }));
    expect(seen.body.equals(bytesOf(body))).toBe(true);
  });

  test('lets no line break in a value start a header, and drops pseudo-headers', async () => {
    const headers = [[':authority', 'x'] as const, ['X-Note', 'a\r\nX-Added: b'] as const, ['X-Empty', ''] as const];
    const seen = await run(requestTo(server.origin, { method: 'HEAD', headers }));
    expect(seen.method).toBe('HEAD');
    expect(['x-note', 'x-added', 'x-empty'].map((name) => valuesOf(seen, name))).toEqual([['a X-Added: b'], [], ['']]);
  });
});

describe.each(['curl', 'cmd', 'powershell', 'har'] as const)('the %s form, when it is read again', (form) => {
  test('gives the same request', () => {
    const headers = [['X-Note', TRICKY] as const, ['Cookie', 'a=1; b=2'] as const, ...TEXT];
    const request = requestTo('https://api.example/a?b=%20&c=1', { method: 'PUT', headers, body: `${TRICKY}\n"\\"` });
    const [{ request: read }] = readCapture(write(form, request)).exchanges;
    expect(read).toMatchObject({ method: 'PUT', url: request.url, body: request.body });
    expect(read.headers).toEqual(expect.arrayContaining(headers));
  });
});

test('a HAR keeps binary bodies, responses, times and socket messages', () => {
  const exchange = exchangeOf(
    requestTo('wss://api.example/', { method: 'POST', headers: [...TEXT], body: EVERY_BYTE }),
    {
      response: { status: 302, headers: [['Location', '/next']], body: EVERY_BYTE },
      sentAt: 1_700_000_000_123,
      duration: 12.5,
      delay: 3,
      messages: [{ direction: 'sent', at: 1_700_000_001_000, data: EVERY_BYTE }],
    },
  );
  expect(readCapture(FORMS.har.write([exchange])).exchanges).toEqual([exchange]);
});

test('what a form cannot hold is refused, with the way out', () => {
  const binary = requestTo(server.origin, { method: 'POST', body: EVERY_BYTE });
  expect(() => write('cmd', binary)).toThrow('Use the PowerShell form');
  expect(() => write('curl', requestTo('-K/file'))).toThrow('start with http://');
  expect(() => write('curl', requestTo(server.origin, { method: 'GET; rm' }))).toThrow('one word');
});
