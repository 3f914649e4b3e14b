import { createServer } from 'node:http';
import { SignJWT } from 'jose';
import { WebSocketServer } from 'ws';

/** Chromium then finds every `.test` host on loopback, where the extension has no host permission for it. */
export const TEST_HOSTS = { args: ['--host-resolver-rules=MAP *.test 127.0.0.1'] };

export const JWT_SECRET = 'a secret that only these tests know';

export const jwt = (claims = {}, secret = JWT_SECRET) =>
  new SignJWT({ jti: crypto.randomUUID(), exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(new TextEncoder().encode(secret));

/**
 * A site that answers each path as the test has set in `answers`, and else with a blank page. An answer that is
 * `unfinished` never ends its body. Sockets echo.
 */
export async function startScriptedSite() {
  const answers = new Map<string, { status?: number; headers?: object; body?: string; unfinished?: boolean }>();
  const paths: string[] = [];
  const server = createServer((request, response) => {
    const path = request.url.split('?')[0];
    paths.push(path);
    request.resume();
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader('Access-Control-Allow-Headers', 'Authorization, *');
    if (request.method === 'OPTIONS') return void response.writeHead(204).end();
    const { status = 200, headers, body = '<!doctype html><title>Site</title>', unfinished } = answers.get(path) ?? {};
    response.writeHead(status, { 'Content-Type': 'text/html', 'Cache-Control': 'no-store', ...headers });
    if (unfinished) response.write(body);
    else response.end(body);
  });
  const sockets = new WebSocketServer({ server });
  sockets.on('connection', (socket) => socket.on('message', (data) => socket.send(String(data))));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));

  const originOf = (host: string) => `http://${host}:${server.address().port}`;
  function close() {
    for (const socket of sockets.clients) socket.terminate();
    server.close();
    server.closeAllConnections();
  }
  return { origin: originOf('localhost'), originOf, answers, paths, close };
}

export const bearer = (token: string) => ({ headers: { Authorization: `Bearer ${token}` } });
