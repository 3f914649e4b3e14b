import { readFile } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname, join } from 'node:path';

export type Handler = (request: IncomingMessage, response: ServerResponse, url: URL) => void | Promise<void>;

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.jpg': 'image/jpeg',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.m4s': 'video/iso.segment',
  '.mp4': 'video/mp4',
};

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' });
  response.end(JSON.stringify(body));
}

/** Sends a file of a known type from the folder, or the one range of it that was asked for. */
export async function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  folder: string,
  path: string,
): Promise<void> {
  const type = TYPES[extname(path)];
  const isPlain = /^(\/[\w-][\w.-]*)+$/.test(path);
  const file = type && isPlain ? await readFile(join(folder, path)).catch(() => null) : null;
  if (!file) return sendJson(response, 404, { code: 'not-found', message: 'There is no such file.' });

  const headers = { 'Content-Type': type, 'Accept-Ranges': 'bytes', 'Cache-Control': 'no-store' };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  if (!first && !last) return void response.writeHead(200, { ...headers, 'Content-Length': file.length }).end(file);

  const start = first ? Number(first) : Math.max(0, file.length - Number(last));
  const end = first && last ? Math.min(Number(last), file.length - 1) : file.length - 1;
  if (start > end) return void response.writeHead(416, { 'Content-Range': `bytes */${file.length}` }).end();
  const range = { 'Content-Range': `bytes ${start}-${end}/${file.length}`, 'Content-Length': end - start + 1 };
  response.writeHead(206, { ...headers, ...range }).end(file.subarray(start, end + 1));
}

export interface Listening {
  port: number;
  close(): Promise<void>;
}

export async function listenOnLoopback(port: number, handle: Handler): Promise<Listening> {
  const server: Server = createServer(async (request, response) => {
    try {
      await handle(request, response, new URL(`http://demo${request.url}`));
    } catch (error) {
      if (response.headersSent) response.destroy();
      else sendJson(response, 400, { code: 'bad-request', message: error instanceof Error ? error.message : '' });
    }
  });
  await new Promise<void>((resolve, reject) => server.once('error', reject).listen(port, '127.0.0.1', resolve));
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
