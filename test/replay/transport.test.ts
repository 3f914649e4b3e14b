import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { createHttpTransport } from '../../src/node-replay/http-transport.ts';
import type { Header, HttpRequest } from '../../src/traffic/exchange.ts';
import { requestTo } from './captures.ts';
import { closedOrigin, startRecorder } from './recorder.ts';

const server = await startRecorder(({ url }, response) => {
  if (url === '/hang') return;
  if (url === '/drop') return response.destroy();
  if (url === '/events') return response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
  return url === '/moved' ? response.writeHead(302, { Location: '/elsewhere' }).end() : 200;
});
afterAll(server.close);

function send(request: HttpRequest, timeoutMs = 30_000) {
  const transport = createHttpTransport(timeoutMs);
  server.seen.length = 0;
  return transport.send(request, new AbortController().signal).finally(transport.close);
}

test('sends the path, the headers and the body byte for byte', async () => {
  const body = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const headers: Header[] = [
    ['hOst', 'api.example'],
    ['X-Twice', 'one'],
    ['Connection', 'keep-alive'],
    ['x-twice', 'é 😀'],
    ['Content-Length', '256'],
  ];
  await send(requestTo(`${server.origin}/a/../b//%7e?x=%2f&y='"#no`, { method: 'PUT', headers, body }));
  expect(server.seen).toEqual([{ method: 'PUT', url: `/a/../b//%7e?x=%2f&y='"`, headers, body: Buffer.from(body) }]);
});

test('turns an HTTP/2 capture with a stale length into HTTP/1.1', async () => {
  const headers: Header[] = [
    [':method', 'POST'],
    ['cookie', 'a=1'],
    ['content-length', '999'],
    ['transfer-encoding', 'chunked'],
    ['cookie', 'b=2'],
  ];
  await send(requestTo(server.origin, { method: 'POST', headers, body: 'é' }));
  expect(server.seen[0].headers).toEqual([
    ['Host', new URL(server.origin).host],
    ['cookie', 'a=1; b=2'],
    ['content-length', '2'],
    ['Connection', 'keep-alive'],
  ]);
});

test('reports a redirect, and does not follow it', async () => {
  expect((await send(requestTo(`${server.origin}/moved`))).response.status).toBe(302);
  expect(server.seen).toHaveLength(1);
});

test('does not wait for the end of an event stream', async () => {
  expect((await send(requestTo(`${server.origin}/events`), 600_000)).response.status).toBe(200);
});

test('names the cause when there is no answer', async () => {
  await expect(send(requestTo(await closedOrigin()))).rejects.toThrow('refused the connection');
  await expect(send(requestTo(`${server.origin}/hang`), 50)).rejects.toThrow(/Timed out.*--timeout/);
  await expect(send(requestTo(`${server.origin}/drop`))).rejects.toThrow('closed the connection');
  await expect(send(requestTo(server.origin.replace('http', 'https')))).rejects.toThrow('does not speak TLS');
});

test('sends nothing to a server whose certificate is not trusted', async () => {
  const flags = 'req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=127.0.0.1';
  const pem = execFileSync('openssl', flags.split(' '), { stdio: 'pipe' });
  let reached = false;
  const secure = createServer({ key: pem, cert: pem }, () => (reached = true)).listen(0, '127.0.0.1');
  onTestFinished(() => void secure.close());
  await once(secure, 'listening');
  const attempt = send(requestTo(`https://127.0.0.1:${secure.address().port}/`));
  await expect(attempt).rejects.toThrow(/TLS error: the certificate.*NODE_EXTRA_CA_CERTS/);
  expect(reached).toBe(false);
});
