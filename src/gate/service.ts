// The gate as an HTTP service, which answers the sub-requests of nginx's auth_request and of forward auth.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { loadVerifier, type Verifier } from '../tokens/ethereum/fast-recover.ts';
import { authorizationLines, createCheck } from './check.ts';
import type { GateOptions } from './options.ts';
import { type Refusal, type RefusalCode, sendRefusal, statusOf } from './refusal.ts';
import { loggablePath, matchesPattern, type PathPattern, readPath } from './service-paths.ts';

export interface ServiceOptions extends Pick<GateOptions, 'signers' | 'requireLock' | 'maxTokenLifeSeconds'> {
  host: string;
  port: number;
  /** With none, a good token opens every path. */
  patterns: readonly PathPattern[];
  /** The one header that holds the viewer's path and query. */
  uriHeader: string;
  onRefusal(refusal: LoggedRefusal): void;
}

type ServiceCode = 'uri-missing' | 'path-ambiguous' | 'request-unreadable';

export interface LoggedRefusal {
  status: number;
  code: RefusalCode | ServiceCode;
  path?: string;
  /** Always our own words: the library's messages may quote a token's claims. */
  reason?: string;
}

export interface Service {
  url: string;
  verifier: Verifier;
  /** Stops listening, and resolves once the requests under way have their answers. */
  close(): Promise<void>;
}

export const HEALTH_PATH = '/healthz';
/** nginx drops the body of our answer, so it learns the code from this header. */
const CODE_HEADER = 'Countersign-Refusal';
/** Twice what nginx accepts from a viewer by default. */
const MAX_HEADER_BYTES = 65_536;
/** Longer than nginx, Traefik and Caddy keep an idle connection, so that none sends on one that we are closing. */
const KEEP_ALIVE_MS = 130_000;
const STOP_GRACE_MS = 3000;
const PROXY_HEADER = /^(?:x-forwarded-|x-original-|x-real-ip$|forwarded$|via$|authorization$)/;

/**
 * A proxy takes any 2xx for a yes, and some send the viewer's path as the sub-request's own. So a request that shows
 * any sign of a proxy, even of one that was set up with the wrong header, is never a health check.
 */
const isHealthCheck = ({ url, headers }: IncomingMessage): boolean =>
  url === HEALTH_PATH && !Object.keys(headers).some((name) => PROXY_HEADER.test(name));

const OUT_OF_SCOPE: Refusal = { code: 'token-out-of-scope', message: 'The access token is not for this path.' };

export async function startService(options: ServiceOptions): Promise<Service> {
  const { host, port, patterns, uriHeader, onRefusal, ...gateOptions } = options;
  const uriHeaderKey = uriHeader.toLowerCase();
  const check = createCheck(gateOptions);
  const verifier = await loadVerifier();

  function forbid(response: ServerResponse, code: ServiceCode, reason: string, uri?: string): void {
    onRefusal({ status: 403, code, path: uri && loggablePath(uri), reason });
    response.writeHead(403, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store', [CODE_HEADER]: code });
    response.end(JSON.stringify({ code, message: reason }));
  }

  function refuse(response: ServerResponse, refusal: Refusal, uri: string): void {
    onRefusal({ status: statusOf(refusal), code: refusal.code, path: loggablePath(uri) });
    response.setHeader(CODE_HEADER, refusal.code);
    sendRefusal(response, refusal);
  }

  function answer(uri: string, request: IncomingMessage, response: ServerResponse): void {
    const path = patterns.length > 0 ? readPath(uri) : null;
    if (path && 'ambiguity' in path) forbid(response, 'path-ambiguous', `The path has ${path.ambiguity}.`, uri);
    else {
      const { refusals, token } = check(uri, authorizationLines(request));
      const inScope = !path || (token && patterns.some((each) => matchesPattern(each, path.segments, token.claims)));
      if (refusals.length === 0 && inScope) response.writeHead(204).end();
      else refuse(response, refusals[0] ?? OUT_OF_SCOPE, uri);
    }
  }

  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, (request, response) => {
    if (!server.listening) response.setHeader('Connection', 'close');
    const [uri, ...more] = request.headersDistinct[uriHeaderKey] ?? [];
    if (uri && more.length === 0) answer(uri, request, response);
    else if (uri === undefined && isHealthCheck(request)) {
      response.writeHead(200, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' });
      response.end(JSON.stringify({ status: 'ok', verifier }));
    } else
      forbid(response, 'uri-missing', `The proxy must send the viewer's path and query in one ${uriHeader} header.`);
  });
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  // Past its usual count Node drops headers in silence, so a viewer's many could hide the proxy's own.
  server.maxHeadersCount = 0;

  // Node would answer 400 or 431, which nginx turns into a 500 and an error log line that holds the viewer's URL.
  server.on('clientError', ({ code: cause }: NodeJS.ErrnoException, socket: Duplex) => {
    if (!socket.writable || !cause?.startsWith('HPE_')) return void socket.destroy();
    const code = 'request-unreadable';
    onRefusal({ status: 403, code, reason: cause });
    const head = `HTTP/1.1 403 Forbidden\r\n${CODE_HEADER}: ${code}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n`;
    socket.end(head, () => socket.destroy());
  });

  await new Promise<void>((resolve, reject) => server.once('error', reject).listen(port, host, resolve));
  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    verifier,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        setTimeout(() => server.closeAllConnections(), STOP_GRACE_MS).unref();
      }),
  };
}
