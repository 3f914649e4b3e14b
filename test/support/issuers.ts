import { createServer, type RequestListener } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import Provider from 'oidc-provider';

export const API = 'https://api.example';

export async function issuerKey(kid?: string, alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
  return {
    jwk: { ...(await exportJWK(publicKey)), kid },
    privateJwk: { ...(await exportJWK(privateKey)), kid },
    sign: (claims: object, header = {}) =>
      new SignJWT({ jti: crypto.randomUUID(), ...claims }).setProtectedHeader({ alg, kid, ...header }).sign(privateKey),
  };
}

/** A server on loopback that notes every request. Its `answer` can be replaced at any time. */
export async function startServer(host = '127.0.0.1') {
  const server = createServer((request, response) => {
    started.requests.push({ path: request.url, headers: request.headers });
    started.answer(request, response);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const started = {
    url: `http://${host}:${server.address().port}`,
    requests: [] as { path: string; headers: Record<string, unknown> }[],
    answer: ((_, response) => response.writeHead(404).end()) as RequestListener,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
  return started;
}

/** Answers each path with its JSON or by its function, and any other with 404. It sends no CORS header. */
export const routes =
  (table: Record<string, object | RequestListener>): RequestListener =>
  (request, response) => {
    const route = table[request.url];
    if (typeof route === 'function') route(request, response);
    else response.writeHead(route ? 200 : 404).end(JSON.stringify(route));
  };

export const publishing = (url: string, keys: object[], metadata = {}) =>
  routes({
    '/.well-known/openid-configuration': { issuer: url, jwks_uri: `${url}/jwks`, ...metadata },
    '/jwks': { keys },
  });

/** A real oidc-provider, which gives JWT access tokens for client credentials. */
export async function startProvider(host?: string) {
  const server = await startServer(host);
  const client = { client_id: 'app', client_secret: 'a secret of the test client' };

  /** Starts anew with one new key. */
  async function rotate() {
    const { privateJwk } = await issuerKey(crypto.randomUUID(), 'RS256');
    server.answer = new Provider(server.url, {
      jwks: { keys: [privateJwk] },
      clients: [{ ...client, grant_types: ['client_credentials'], redirect_uris: [], response_types: [] }],
      ttl: { ClientCredentials: 600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          enabled: true,
          defaultResource: () => API,
          getResourceServerInfo: () => ({ scope: 'read', accessTokenFormat: 'jwt' }),
        },
      },
    }).callback();
  }

  async function token(): Promise<string> {
    const response = await fetch(`http://127.0.0.1:${new URL(server.url).port}/token`, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`${client.client_id}:${encodeURIComponent(client.client_secret)}`)}` },
      body: new URLSearchParams({ grant_type: 'client_credentials' }),
    });
    return (await response.json()).access_token;
  }

  await rotate();
  const keyRequests = () => server.requests.filter(({ path }) => path !== '/token');
  return { url: server.url, close: server.close, rotate, token, keyRequests };
}
