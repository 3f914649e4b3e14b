import { gzipSync } from 'node:zlib';
import { CompactSign, importJWK, SignJWT } from 'jose';
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createExaminer } from '../../src/diagnosis/examiner.ts';
import { inspect, type Trust } from '../../src/index.ts';
import { API, issuerKey, publishing, routes, startProvider, startServer } from '../support/issuers.ts';

const DISCOVERY = '/.well-known/openid-configuration';
const [key, otherKey] = [await issuerKey('k1'), await issuerKey('k2')];
const provider = await startProvider();
const servers = [provider];
afterAll(() => servers.map((server) => server.close()));
afterEach(() => vi.useRealTimers());

async function startIssuer(keys: object[] = [key.jwk]) {
  const server = await startServer();
  server.answer = publishing(server.url, keys);
  servers.push(server);
  return server;
}

async function check(token: string, trust: Trust) {
  const [report] = (await inspect(token, { trust })).tokens;
  const { findings } = report;
  return { ...report, codes: findings.map(({ code }) => code), says: findings.map(({ message }) => message).join(' ') };
}

const later = (ms: number) => vi.setSystemTime(Date.now() + ms);

describe('a token from oidc-provider', () => {
  test('is unverified, with nothing fetched, until its issuer is named', async () => {
    const token = await provider.token();
    expect((await check(token, {})).verdict).toBe('unverified');
    expect(provider.keyRequests()).toEqual([]);
    for (const trust of [
      { issuers: [provider.url], audiences: ['another', API] },
      { issuers: [`${provider.url}/`] },
      { issuers: [provider.url + DISCOVERY] },
      { approvedIssuers: [provider.url], jwtKeys: [JSON.stringify(key.jwk)] },
      { jwksUrls: [`${provider.url}/jwks`] },
    ]) {
      expect((await check(token, trust)).verdict).toBe('valid');
    }
  });

  test('is invalid once changed, or for another audience', async () => {
    const [head, body] = (await provider.token()).split('.');
    const token = await provider.token();
    const trust = { issuers: [provider.url] };
    expect((await check(`${head}.${body}.${token.split('.')[2]}`, trust)).signature).toBe('invalid');
    const report = await check(token, { ...trust, audiences: [`${API}/v2`] });
    expect(report).toMatchObject({ verdict: 'invalid', codes: expect.arrayContaining(['wrong-audience']) });
  });

  test('is valid after a rotation', async () => {
    const trust = { issuers: [provider.url] };
    expect((await check(await provider.token(), trust)).verdict).toBe('valid');
    await provider.rotate();
    expect((await check(await provider.token(), trust)).verdict).toBe('valid');
  });
});

describe('whose keys count', () => {
  test("one issuer's keys never vouch for another's token, whose address is not fetched", async () => {
    const [named, second, stranger] = [await startIssuer(), await startIssuer([otherKey.jwk]), await startIssuer()];
    const header = { jku: `${stranger.url}/jwks`, x5u: `${stranger.url}/jwks`, jwk: key.jwk };
    const both = [named.url, second.url];
    const trust = { issuers: both };
    expect((await check(await key.sign({ iss: named.url }), trust)).verdict).toBe('valid');
    expect((await check(await key.sign({ iss: second.url }, header), trust)).signature).not.toBe('valid');
    for (const iss of [stranger.url, `${named.url}/tenant`, `${named.url}0`, [named.url], undefined]) {
      const token = await key.sign({ iss }, header);
      const report = await check(token, trust);
      expect(report).toMatchObject({ verdict: 'invalid', signature: 'unverified' });
      expect(report.codes).toContain('wrong-issuer');
      expect((await check(token, { approvedIssuers: both })).verdict).toBe('unverified');
    }
    expect(stranger.requests).toEqual([]);
  });

  test('iss must be spelt as the issuer spells it', async () => {
    const { url } = await startIssuer();
    const report = await check(await key.sign({ iss: `${url}/` }), { issuers: [url] });
    expect(report).toMatchObject({ verdict: 'invalid', says: expect.stringContaining('exactly') });
  });

  test('no secret, private key or encryption key is taken from a server', async () => {
    const secret = new TextEncoder().encode('a secret of thirty-two bytes or so');
    const third = await issuerKey('k3');
    const { url } = await startIssuer([
      { kty: 'oct', kid: 's', k: Buffer.from(secret).toString('base64url') },
      otherKey.privateJwk,
      { ...third.jwk, use: 'enc' },
      null,
      key.jwk,
    ]);
    const trust = { issuers: [url], jwksUrls: [`${url}/jwks`] };
    const withSecret = new SignJWT({ iss: url }).setProtectedHeader({ alg: 'HS256', kid: 's' }).sign(secret);
    for (const token of [withSecret, otherKey.sign({ iss: url }), third.sign({ iss: url })]) {
      expect((await check(await token, trust)).verdict).toBe('unverified');
    }
    expect((await check(await key.sign({ iss: url }), trust)).verdict).toBe('valid');
  });

  test("a DPoP proof needs no issuer or audience, and cannot pass for an issuer's token", async () => {
    const { url } = await startIssuer();
    const proof = (claims = {}) =>
      otherKey.sign({ htm: 'GET', htu: API, iat: 1, ...claims }, { typ: 'dpop+jwt', jwk: otherKey.jwk });
    const trust = { issuers: [url], audiences: [API] };
    expect((await check(await proof(), trust)).verdict).toBe('valid');
    expect((await check(await proof({ iss: url, aud: API }), trust)).verdict).toBe('unverified');
  });

  test('a signed payload that is no claims meets no demand', async () => {
    const { url } = await startIssuer();
    const jws = await new CompactSign(new TextEncoder().encode('any text'))
      .setProtectedHeader({ alg: 'ES256', kid: 'k1' })
      .sign(await importJWK(key.privateJwk, 'ES256'));
    const report = await check(jws, { jwksUrls: [`${url}/jwks`], audiences: [API] });
    expect(report).toMatchObject({ signature: 'valid', verdict: 'invalid' });
    expect(report.codes).toContain('wrong-audience');
  });

  test.each(['localhost', 'localhost.', '2130706433', '0', '[::]', '[::ffff:127.0.0.1]'])(
    'a remote issuer cannot send us to %s',
    async (host) => {
      const issuer = 'https://issuer.invalid';
      const metadata = { issuer, jwks_uri: `https://${host}/jwks` };
      const asked = vi.spyOn(globalThis, 'fetch').mockImplementation(async () => Response.json(metadata));
      onTestFinished(() => asked.mockRestore());
      expect((await check(await key.sign({ iss: issuer }), { issuers: [issuer] })).says).toContain('your own machine');
      expect(asked).toHaveBeenCalledOnce();
    },
  );

  test('an issuer with a path is found by RFC 8414', async () => {
    const server = await startIssuer();
    const issuer = `${server.url}/realms/a`;
    server.answer = routes({
      '/.well-known/oauth-authorization-server/realms/a': { issuer, jwks_uri: `${server.url}/keys?realm=a` },
      '/keys?realm=a': { keys: [key.jwk] },
    });
    expect((await check(await key.sign({ iss: issuer }), { issuers: [issuer] })).verdict).toBe('valid');
  });

  test.each([
    { issuers: ['http://issuer.invalid'] },
    { issuers: ['issuer.invalid'] },
    { issuers: ['https://issuer.invalid/?a'] },
    { jwksUrls: ['https://user:word@issuer.invalid/jwks'] },
    { jwksUrls: ['file:///keys.json'] },
    { audiences: [''] },
    { audiences: 'api' },
  ])('refuses %j', async (trust) => {
    await expect(inspect('', { trust })).rejects.toMatchObject({ code: 'bad-trust' });
  });
});

describe('the rate of fetching', () => {
  test('unknown kids cost one more download in 30 s, and a withdrawn key stops counting', async () => {
    const server = await startIssuer();
    const examiner = createExaminer({ issuers: [server.url] });
    const verdictOf = async (token: string) => (await examiner.examineToken(token)).verdict;
    const downloads = () => server.requests.filter(({ path }) => path === '/jwks').length;
    for (let kid = 0; kid < 30; kid++) {
      expect(await verdictOf(await otherKey.sign({ iss: server.url }, { kid: `${kid}` }))).toBe('unverified');
    }
    expect(downloads()).toBe(2);

    server.answer = publishing(server.url, [otherKey.jwk]);
    const rotated = await otherKey.sign({ iss: server.url });
    expect(await verdictOf(rotated)).toBe('unverified');
    later(31_000);
    expect(await verdictOf(rotated)).toBe('valid');
    expect(downloads()).toBe(3);

    server.answer = publishing(server.url, [key.jwk]);
    later(601_000);
    expect(await verdictOf(await otherKey.sign({ iss: server.url }))).toBe('unverified');
  });

  test('a failing server is left alone for 30 s', async () => {
    const server = await startIssuer();
    server.answer = (_, response) => response.writeHead(503).end();
    const trust = { jwksUrls: [`${server.url}/jwks`] };
    for (let count = 0; count < 5; count++) await check(await key.sign({}), trust);
    expect(server.requests).toHaveLength(1);
    server.answer = publishing(server.url, [key.jwk]);
    later(31_000);
    expect((await check(await key.sign({}), trust)).verdict).toBe('valid');
  });
});

describe('an issuer that fails gives a clear message and unverified', async () => {
  const elsewhere = await startIssuer();
  const withKeys = (url: string, jwks: object) =>
    routes({ [DISCOVERY]: { issuer: url, jwks_uri: `${url}/jwks` }, '/jwks': jwks });
  const redirect = (request, response) => response.writeHead(302, { location: elsewhere.url + request.url }).end();
  const bomb = gzipSync(' '.repeat(8 << 20));

  test.concurrent.each([
    ['silent', /timed out after 8 s/, () => () => {}],
    ['never finishing', /timed out/, (url) => withKeys(url, (_, response) => response.write('{'))],
    ['down', /could not be reached/, () => null],
    ['broken', /answered 500/, () => (_, response) => response.writeHead(500).end()],
    ['without metadata', /no OpenID or OAuth metadata/, () => routes({})],
    ['a web page', /no JSON/, () => (_, response) => response.end('<html>')],
    ['redirecting', /redirect/, () => redirect],
    ['redirecting its keys', /redirect/, (url) => withKeys(url, redirect)],
    ['huge', /512 KB/, (url) => withKeys(url, { keys: [key.jwk], padding: 'x'.repeat(1 << 20) })],
    [
      'huge once unpacked',
      /512 KB/,
      (url) => withKeys(url, (_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(bomb)),
    ],
    ['with endless keys', /more than 100 keys/, (url) => publishing(url, Array(101).fill(key.jwk))],
    ['with no keys', /no public signing key/, (url) => publishing(url, [])],
    ['naming another', /names another issuer/, (url) => publishing(url, [key.jwk], { issuer: elsewhere.url })],
    ['with keys in a data URL', /HTTPS/, (url) => publishing(url, [], { jwks_uri: 'data:,{}' })],
  ])(
    '%s',
    async (_, message, answer) => {
      const server = await startIssuer();
      server.answer = answer(server.url);
      if (!server.answer) server.close();
      // A key that the user gave for other tokens must not condemn this one.
      const jwtKeys = [JSON.stringify({ ...otherKey.jwk, kid: undefined })];
      const report = await check(await key.sign({ iss: server.url }), { issuers: [server.url], jwtKeys });
      expect(report).toMatchObject({ verdict: 'unverified', says: expect.stringMatching(message) });
      expect(elsewhere.requests).toEqual([]);
    },
    30_000,
  );
});
