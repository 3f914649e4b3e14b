// Servers that take DPoP only: oidc-provider, and an API that validates with oauth4webapi. Both demand nonces.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createSecureServer } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import * as oauth from 'oauth4webapi';
import Provider from 'oidc-provider';
import { generate } from 'selfsigned';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { inPackage } from '../../src/package-root.ts';
import { API, issuerKey, startServer } from './issuers.ts';

export const CLIENT = { id: 'app', secret: 'secret-of-the-test-client' };

/** `app` has client credentials, and gets an opaque token unless it names the API. `spa` is public, and needs PKCE. */
export async function startDpopProvider(site: string) {
  const server = await startServer();
  const { privateJwk } = await issuerKey('one', 'RS256');
  const shared = { dpop_bound_access_tokens: true, redirect_uris: [`${site}/`] };
  const provider = new Provider(server.url, {
    jwks: { keys: [privateJwk] },
    cookies: { keys: ['a key for the test’s cookies'] },
    clients: [
      {
        ...shared,
        client_id: CLIENT.id,
        client_secret: CLIENT.secret,
        grant_types: ['client_credentials'],
        response_types: [],
      },
      {
        ...shared,
        client_id: 'spa',
        token_endpoint_auth_method: 'none',
        grant_types: ['authorization_code', 'refresh_token'],
      },
    ],
    clientBasedCORS: () => true,
    issueRefreshToken: () => true,
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    ttl: Object.fromEntries(
      ['AccessToken', 'ClientCredentials', 'Grant', 'IdToken', 'Interaction', 'RefreshToken', 'Session'].map((name) => [
        name,
        600,
      ]),
    ),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
      resourceIndicators: {
        enabled: true,
        defaultResource: ({ oidc }) => (oidc.params.scope?.includes('read') ? API : undefined),
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: 'read', accessTokenFormat: 'jwt' }),
      },
    },
  });
  const callback = provider.callback();
  server.answer = async (request, response) => {
    if (!request.url.startsWith('/interaction/')) return callback(request, response);
    // The user signs in and consents.
    const grant = new provider.Grant({ accountId: 'viewer', clientId: 'spa' });
    grant.addOIDCScope('openid');
    grant.addResourceScope(API, 'read');
    await provider.interactionFinished(request, response, {
      login: { accountId: 'viewer' },
      consent: { grantId: await grant.save() },
    });
  };
  return server;
}

/**
 * It refuses a reused jti, and CORS hides its nonce and its challenge unless `settings.exposes`. Once a request is
 * accepted, `to=` redirects it, `status=` sets its status, `cached` lets the browser keep the answer, and `/hang`
 * never answers. `/open` takes anything.
 */
export async function startDpopApi(issuer: string) {
  const as = { issuer, jwks_uri: `${issuer}/jwks` };
  const settings = { nonce: randomUUID() as string, exposes: false, neverContent: false, clockOffset: 0, delayMs: 0 };
  const seen = [];
  const used = new Set<unknown>();

  async function refusal(request: Request): Promise<string | null> {
    try {
      const options = { requireDPoP: true, [oauth.allowInsecureRequests]: true };
      await oauth.validateJwtAccessToken(as, request, API, options);
    } catch {
      return 'invalid_token';
    }
    const { jti, nonce } = decodeJwt(request.headers.get('dpop'));
    if (used.has(jti)) return 'invalid_dpop_proof';
    used.add(jti);
    return nonce === settings.nonce && !settings.neverContent ? null : 'use_dpop_nonce';
  }

  const server = await listenOnLoopback(0, async (request, response, { pathname, searchParams }) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    if (settings.delayMs) await setTimeout(settings.delayMs);
    response.setHeader('Date', new Date(Date.now() + settings.clockOffset).toUTCString());
    response.setHeader('Cache-Control', 'no-store');
    response.setHeader('Access-Control-Allow-Origin', '*');
    if (method === 'OPTIONS') {
      const allowed = { 'Access-Control-Allow-Headers': 'Authorization, *', 'Access-Control-Allow-Methods': '*' };
      return void response.writeHead(204, { ...allowed, 'Access-Control-Max-Age': 600 }).end();
    }
    if (settings.exposes) response.setHeader('Access-Control-Expose-Headers', 'DPoP-Nonce, WWW-Authenticate');
    response.setHeader('DPoP-Nonce', settings.nonce);
    const error = pathname === '/open' ? null : await refusal(new Request(origin + url, { method, headers }));
    seen.push({ method, path: pathname, headers, body, error });
    if (error) return void response.writeHead(401, { 'WWW-Authenticate': `DPoP error="${error}"` }).end();
    if (pathname === '/hang') return;
    const to = searchParams.get('to');
    response.writeHead(Number(searchParams.get('status') ?? (to ? 302 : 200)), {
      'Content-Type': 'application/json',
      ...(to && { Location: to }),
      ...(searchParams.has('cached') && { 'Cache-Control': 'max-age=600' }),
    });
    response.end(JSON.stringify({ orders: ['café'] }));
  });
  const origin = `http://127.0.0.1:${server.port}`;
  return { origin, close: server.close, settings, seen };
}

/** A browser sends a stream over HTTP/2 only. This server wants the nonce `n`, and checks nothing else. */
export async function startStreamApi() {
  const { private: key, cert } = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
  });
  const bodies: string[] = [];
  const server = createSecureServer({ key, cert }, async (request, response) => {
    const cors = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'Authorization, DPoP' };
    if (request.method === 'OPTIONS') return void response.writeHead(204, cors).end();
    bodies.push(`${await buffer(request)}`);
    const challenge = { 'DPoP-Nonce': 'n', 'WWW-Authenticate': 'DPoP error="use_dpop_nonce"' };
    response.writeHead(decodeJwt(request.headers.dpop).nonce === 'n' ? 200 : 401, { ...cors, ...challenge }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { origin: `https://127.0.0.1:${server.address().port}`, close: () => void server.close(), bodies };
}

/** A blank page at `/`, the real Swagger UI under `/swagger/`, and whatever is put in `files`. */
export async function startDpopSite() {
  const files: Record<string, string> = {
    '/': '<!doctype html><title>Site</title><body>',
    '/relay.js': `addEventListener('activate', (event) => event.waitUntil(clients.claim()));
      addEventListener('fetch', (event) => event.respondWith(fetch(event.request)));`,
    '/oauth4webapi.js': await readFile(inPackage('node_modules/oauth4webapi/build/index.js'), 'utf8'),
  };
  const server = await listenOnLoopback(0, async (_, response, { pathname }) => {
    const [, name] = /^\/swagger\/([\w-][\w.-]*)$/.exec(pathname) ?? [];
    const file = files[pathname] ?? (name && (await readFile(inPackage('node_modules/swagger-ui-dist', name))));
    const type = { js: 'text/javascript', css: 'text/css', json: 'application/json' }[pathname.split('.').at(-1)];
    response.writeHead(file ? 200 : 404, { 'Content-Type': `${type ?? 'text/html'}; charset=utf-8` }).end(file);
  });
  return { origin: `http://localhost:${server.port}`, close: server.close, files };
}

/** Swagger UI's own settings file, which every deployment fills in, and the API's description. */
export function swaggerFiles(issuer: string, api: string) {
  const flows = { clientCredentials: { tokenUrl: `${issuer}/token`, scopes: { read: 'Read orders' } } };
  return {
    '/swagger/swagger-initializer.js': `onload = () => { window.ui = SwaggerUIBundle({ url: '/openapi.json', dom_id: '#swagger-ui', validatorUrl: null }); };`,
    '/openapi.json': JSON.stringify({
      openapi: '3.0.3',
      info: { title: 'Orders', version: '1' },
      servers: [{ url: api }],
      components: { securitySchemes: { oauth: { type: 'oauth2', flows } } },
      security: [{ oauth: ['read'] }],
      paths: { '/orders': { get: { responses: { 200: { description: 'The orders' } } } } },
    }),
  };
}

/** Runs in a page that knows nothing of DPoP. */
export const clientCredentials = (issuer: string, { id, secret }: typeof CLIENT, scope = 'read') =>
  fetch(`${issuer}/token`, {
    method: 'POST',
    headers: { Authorization: `Basic ${btoa(`${id}:${secret}`)}` },
    body: new URLSearchParams({ grant_type: 'client_credentials', scope }),
  }).then((response) => response.json());
