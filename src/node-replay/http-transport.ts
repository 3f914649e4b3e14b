import type { IncomingMessage } from 'node:http';
import { type Delivery, explainNoAnswer, explainTimeout, type Transport } from '../replay/transport.ts';
import { TokenError } from '../tokens/errors.ts';
import type { Header, HttpRequest } from '../traffic/exchange.ts';
import { addMissingHeader, headerValue } from '../traffic/headers.ts';
import { bytesOf, onTheWire, requestTarget } from '../traffic/write/wire.ts';

/** Only the status is judged. A body is read to keep its connection, and past this a new connection is cheaper. */
const MAX_DRAINED_BYTES = 1 << 20;
const BODYLESS = /^(?:GET|HEAD|OPTIONS|DELETE|TRACE)$/;

/** Node's modules are asked for at run time, as an import would stop a bundle of the library for a browser or workerd. */
function nodeModules() {
  if (typeof globalThis.process?.getBuiltinModule !== 'function') {
    throw new TokenError('unsupported', 'Replay sends with Node’s HTTP client. Run it in Node 20.19 or later.');
  }
  return {
    events: process.getBuiltinModule('node:events'),
    http: process.getBuiltinModule('node:http'),
    https: process.getBuiltinModule('node:https'),
    url: process.getBuiltinModule('node:url'),
    zlib: process.getBuiltinModule('node:zlib'),
  };
}

function framed(captured: HttpRequest): HttpRequest {
  const request = onTheWire(captured);
  const url = new URL(request.url);
  const length = String(bytesOf(request.body ?? '').length);
  const headers = request.headers.map(
    ([name, value]): Header => [name, /^content-length$/i.test(name) ? length : value],
  );
  if (headerValue(headers, 'host') === undefined) headers.unshift(['Host', url.host]);
  if (request.body !== null || !BODYLESS.test(request.method)) addMissingHeader(headers, 'Content-Length', length);
  const { auth } = nodeModules().url.urlToHttpOptions(url);
  if (auth) addMissingHeader(headers, 'Authorization', `Basic ${Buffer.from(auth).toString('base64')}`);
  return { ...request, headers };
}

/** Node writes each character of a header as one byte. */
const asBytes = (text: string): string => (/[^ -~]/.test(text) ? Buffer.from(text).toString('latin1') : text);

function headersOf({ rawHeaders }: IncomingMessage): Header[] {
  return rawHeaders.flatMap((name, at): Header[] => (at % 2 ? [] : [[name, rawHeaders[at + 1] ?? '']]));
}

/** The captured Accept-Encoding is sent, so the answer may be compressed. Null where it cannot be unpacked. */
function textOf(body: Buffer, encoding = 'identity'): string | null {
  if (encoding === 'identity') return body.toString();
  const { brotliDecompressSync, unzipSync } = nodeModules().zlib;
  try {
    return (encoding === 'br' ? brotliDecompressSync : unzipSync)(body, {
      maxOutputLength: MAX_DRAINED_BYTES,
    }).toString();
  } catch {
    return null;
  }
}

function explain({ code, message }: NodeJS.ErrnoException, host: string): string {
  const cause = explainNoAnswer(code ?? message, host);
  return cause.includes('its issuer') ? `${cause} Name a private CA's file in NODE_EXTRA_CA_CERTS.` : cause;
}

/** On node:http, because fetch merges repeated headers, adds its own and rewrites the path. */
export function createHttpTransport(timeoutMs: number, timeoutName = '--timeout'): { send: Transport; close(): void } {
  const { events, http, https } = nodeModules();
  const plain = new http.Agent({ keepAlive: true });
  const secure = new https.Agent({ keepAlive: true });

  const attempt = (sent: HttpRequest, signal: AbortSignal): Promise<Delivery> =>
    new Promise((resolve, reject) => {
      const url = new URL(sent.url);
      const isSecure = url.protocol === 'https:';
      const outgoing = (isSecure ? https : http).request({
        agent: isSecure ? secure : plain,
        hostname: url.hostname.replace(/^\[|\]$/g, ''),
        port: url.port,
        method: sent.method,
        path: requestTarget(sent.url),
        headers: sent.headers.flatMap(([name, value]) => [name, asBytes(value)]),
        maxHeaderSize: 1 << 18,
        signal,
      });
      let settled = false;
      const timer = setTimeout(() => {
        if (!settled)
          reject(new Error(`${explainTimeout(url.host, timeoutMs)} Raise ${timeoutName} if it is only slow.`));
        settled = true;
        outgoing.destroy();
      }, timeoutMs);
      outgoing.on('close', () => {
        clearTimeout(timer);
        if (!settled) reject(new Error(explainNoAnswer('ECONNRESET', url.host)));
      });

      outgoing.on('error', (error: NodeJS.ErrnoException) => {
        if (settled) return;
        // A server may close an idle connection just as we use it again. That is no fault of this request.
        const lostRace = outgoing.reusedSocket && error.code === 'ECONNRESET' && /^(?:GET|HEAD)$/.test(sent.method);
        if (lostRace) resolve(attempt(sent, signal));
        else reject(new Error(explain(error, url.host)));
      });

      outgoing.on('response', (incoming) => {
        settled = true;
        const response = { status: incoming.statusCode ?? 0, headers: headersOf(incoming), body: null };
        let size = 0;
        // Only its body tells whether an error with a nonce asks for that nonce.
        const kept: Buffer[] | null = response.status >= 400 && incoming.headers['dpop-nonce'] ? [] : null;
        incoming.on('data', (chunk: Buffer) => {
          size += chunk.length;
          kept?.push(chunk);
          if (size > MAX_DRAINED_BYTES) incoming.destroy();
        });
        incoming.on('close', () => {
          const body =
            kept && incoming.complete ? textOf(Buffer.concat(kept), incoming.headers['content-encoding']) : null;
          resolve({ sent, response: { ...response, body }, truncated: body === null && size > 0, notes: [] });
        });
        if (incoming.headers['content-type']?.startsWith('text/event-stream')) incoming.destroy();
      });
      outgoing.end(sent.body === null ? undefined : bytesOf(sent.body));
    });

  return {
    async send(request, signal) {
      // Each request in flight listens to it, and Node warns of more than ten.
      events.setMaxListeners(0, signal);
      return attempt(framed(request), signal);
    },
    close() {
      plain.destroy();
      secure.destroy();
    },
  };
}
