import type { IncomingHttpHeaders } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { listenOnLoopback, sendFile } from '../../src/demo/http.ts';
import { createGate } from '../../src/gate/index.ts';
import { inPackage } from '../../src/package-root.ts';

export interface Seen {
  method: string;
  url: string;
  authorization: string | null;
  contentType: string | null;
  body: string;
  bytes: Buffer;
  headers: IncomingHttpHeaders;
  status: number;
}

const PIXEL = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');

/**
 * A media server behind the real gate, with a log of what reached it. `/open…` skips the gate, as does everything when
 * `door.open` is set. `/redirect?to=` redirects, `/hang` never answers, `/drip` never ends its answer, `/drop` hangs up,
 * and `clock.offset` shifts its time. `status=`, `cache=` and `dated=` (in ms from now) shape one answer. Name a request
 * with `id=` to find it in the log.
 */
export async function startAudience(signer: string, host = '127.0.0.1') {
  const clock = { offset: 0 };
  const door = { open: false };
  const gate = createGate({ signers: [signer], now: () => Date.now() + clock.offset });
  const seen: Seen[] = [];
  const preflights: Seen[] = [];

  const server = await listenOnLoopback(0, async (request, response, { pathname, searchParams }) => {
    const { method = '', url = '', headers } = request;
    const bytes = await buffer(request);
    const entry = {
      method,
      url,
      body: bytes.toString(),
      bytes,
      headers,
      authorization: headers.authorization ?? null,
      contentType: headers['content-type'] ?? null,
      status: 0,
    };
    (method === 'OPTIONS' ? preflights : seen).push(entry);

    response.setHeader('Date', new Date(Date.now() + clock.offset + Number(searchParams.get('dated'))).toUTCString());
    response.setHeader('Cache-Control', 'no-store');
    response.setHeader('Access-Control-Allow-Origin', '*');
    response.setHeader('Access-Control-Allow-Headers', 'Authorization, *');
    response.setHeader('Access-Control-Allow-Methods', '*');
    response.setHeader('Access-Control-Expose-Headers', 'Date');
    if (method === 'OPTIONS') return void response.writeHead(204).end();

    let accepted = door.open || pathname.startsWith('/open');
    if (!accepted) gate(request, response, () => (accepted = true));
    entry.status = accepted ? 200 : 401;
    if (!accepted || pathname === '/hang') return;
    const status = Number(searchParams.get('status'));
    if (searchParams.has('cache')) response.setHeader('Cache-Control', searchParams.get('cache'));
    if (pathname === '/drop') response.destroy();
    else if (pathname === '/drip')
      // Chromium would hold back so short a start from an XHR, to guess its type.
      response.writeHead(200, { 'Content-Type': 'text/plain', 'X-Content-Type-Options': 'nosniff' }).write('first');
    else if (pathname === '/redirect')
      response.writeHead(status || 302, { Location: searchParams.get('to') ?? '/' }).end();
    else if (status) response.writeHead(status, { 'Content-Type': 'application/json' }).end('{"asked":true}');
    else if (pathname.endsWith('.gif')) response.writeHead(200, { 'Content-Type': 'image/gif' }).end(PIXEL);
    else if (pathname === '/events')
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).end('data: hello\n\n');
    else if (/\.(mp4|m4s|m3u8)$/.test(pathname))
      await sendFile(request, response, inPackage('src/demo/clip'), pathname);
    else response.writeHead(200, { 'Content-Type': 'text/plain' }).end('ok');
  });

  const named = (id: string) => seen.filter(({ url }) => new URL(url, 'http://x').searchParams.get('id') === id);
  return { origin: `http://${host}:${server.port}`, close: server.close, clock, door, seen, preflights, named };
}

const SCRIPTS: Record<string, string> = {
  '/first.js': 'window.apiAtFirstScript = typeof window.countersign?.requestLock;',
  '/worker.js': 'onmessage = async ({ data }) => postMessage((await fetch(data)).status);',
  '/service-worker.js': `
    addEventListener('activate', (event) => event.waitUntil(clients.claim()));
    addEventListener('fetch', (event) => event.respondWith(fetch(event.request)));`,
};

/** A blank site on a port of its own, so that it is a new origin. `?csp=` sets its policy, and `?body=` its markup. */
export async function startSite(host = 'localhost') {
  const server = await listenOnLoopback(0, (_, response, { pathname, searchParams }) => {
    const script = SCRIPTS[pathname];
    if (script) return void response.writeHead(200, { 'Content-Type': 'text/javascript' }).end(script);
    const csp = searchParams.get('csp');
    response.writeHead(200, { 'Content-Type': 'text/html', ...(csp && { 'Content-Security-Policy': csp }) });
    response.end(
      `<!doctype html><title>Site</title><script src="/first.js"></script><body>${searchParams.get('body') ?? ''}`,
    );
  });
  return { origin: `http://${host}:${server.port}`, close: server.close };
}
