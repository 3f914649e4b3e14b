import { generateKeyPairSync } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { decode } from '../../src/tokens/decode.ts';
import type { Exchange } from '../../src/traffic/exchange.ts';
import { findInExchange } from '../../src/traffic/find/exchange.ts';
import { readCapture } from '../../src/traffic/read/capture.ts';
import { redactExchanges } from '../../src/traffic/redact/exchanges.ts';
import { redactFile } from '../../src/traffic/redact/file.ts';
import { FORMS } from '../../src/traffic/write/forms.ts';
import { accessToken } from '../support/tokens.ts';
import { exchangeOf, requestTo } from './captures.ts';

const SECRET = 'Zq81xw7Kp3Lm09Tt';
const URL_ = 'https://api.example/orders';
const jwtOf = (claims: object) =>
  new SignJWT({ ...claims }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32, 7));
const jwt = await jwtOf({ sub: 'viewer' });
const signature = jwt.split('.')[2];
const base64 = (text: string) => Buffer.from(text).toString('base64');

const sent = (rest: object, url = URL_) => exchangeOf(requestTo(url, rest));
const answered = (rest: object) =>
  exchangeOf(requestTo(URL_), { response: { status: 200, headers: [], body: null, ...rest } });
const redacted = (...exchanges: Exchange[]) => redactExchanges(exchanges).exchanges;
const exported = (...exchanges: Exchange[]) => FORMS.har.write(redacted(...exchanges));
const redactText = (text: string | Uint8Array) => redactFile(Buffer.from(text)).text;

describe.each([
  ['an EAT', accessToken({ sub: 'viewer' })],
  ['a JWT', jwt],
])('%s', (_, token) => {
  const link = `https://app.example/?authorization=${token}`;
  test.each<[string, Exchange]>([
    ['a Bearer header', sent({ headers: [['Authorization', `Bearer ${token}`]] })],
    ['the path', sent({}, `https://api.example/t/${token}/a`)],
    ['a URL inside the query', sent({}, `${URL_}?next=${encodeURIComponent(link)}`)],
    ['the fragment', sent({}, `${URL_}#access_token=${token}`)],
    ['Referer', sent({ headers: [['Referer', link]] })],
    ['a cookie', sent({ headers: [['Cookie', `s=${token}`]] })],
    ['a request body', sent({ body: JSON.stringify({ token }) })],
    ['a redirect', answered({ headers: [['Location', link]] })],
    ['a playlist', answered({ body: `#EXTM3U\n${link}\n` })],
    ['a UTF-16 body', answered({ body: new Uint8Array(Buffer.from(`\ufeff${link}`, 'utf16le')) })],
    ['a socket message', { ...sent({}), messages: [{ direction: 'sent', at: null, data: `["${token}"]` }] }],
  ])('in %s keeps its claims and loses its signature', (_, exchange) => {
    const har = exported(exchange);
    expect(har).not.toContain(token);
    const found = readCapture(har).exchanges.flatMap(findInExchange);
    expect(found.map(({ raw }) => decode(raw))).toMatchObject([{ redacted: true, claims: { sub: 'viewer' } }]);
  });
});

test.each<[string, Exchange]>([
  ['an opaque Bearer token', sent({ headers: [['Authorization', `Bearer ${SECRET}`]] })],
  ['an API key header', sent({ headers: [['X-Api-Key', SECRET]] })],
  ['a cookie', sent({ headers: [['Cookie', `theme=dark; x=${SECRET}`]] })],
  ['Set-Cookie', answered({ headers: [['Set-Cookie', `x=${SECRET}; Path=/; HttpOnly`]] })],
  ['a password in the URL', sent({}, `https://user:${SECRET}@api.example/`)],
  ['the user name of a URL', sent({}, `https://key_${SECRET}@api.example/`)],
  ['an OAuth code in a redirect', answered({ headers: [['Location', `/back?code=${SECRET}`]] })],
  ['a parameter inside a parameter', sent({}, `${URL_}?next=${encodeURIComponent(`/a?api_key=${SECRET}`)}`)],
  ['a form', sent({ body: `user=a&password=${SECRET}` })],
  ['JSON', answered({ body: JSON.stringify({ data: { refresh_token: SECRET } }) })],
  ['JSON in JSON', sent({ body: JSON.stringify({ variables: JSON.stringify({ clientSecret: SECRET }) }) })],
  [
    'a multipart form',
    sent({ body: `--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n${SECRET}\r\n--b--` }),
  ],
  ['HTML', answered({ body: `<input type="hidden" name="csrf_token" value="${SECRET}">` })],
  ['XML', sent({ body: `<login><password>${SECRET}</password></login>` })],
  ['a header in a log line', sent({ body: `12:00 sent Cookie: x=${SECRET}` })],
  ['a password in a log line', sent({ body: `12:00 user: a, password: ${SECRET}` })],
  ['a JWK', answered({ body: JSON.stringify({ kty: 'oct', k: SECRET }) })],
])('a secret in %s is blanked', (_, exchange) => {
  const har = exported(exchange);
  expect(har).not.toContain(SECRET);
  expect(har).toContain('REDACTED');
});

test('a secret that was named once is blanked wherever else it stands', () => {
  const basic = sent({ headers: [['Authorization', `Basic ${base64(`user:${SECRET}`)}`]] });
  const har = exported(answered({ body: `welcome ${SECRET}, ${signature}` }), basic, sent({ body: jwt }));
  for (const secret of [SECRET, base64(`user:${SECRET}`), signature]) expect(har).not.toContain(secret);
});

test('private keys go, as PEM and as hex', () => {
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
  const har = exported(answered({ body: JSON.stringify({ file: pem }) }), answered({ body: `0x${'ab'.repeat(32)}\n` }));
  expect(har).not.toContain(pem.split('\n')[1].slice(-20));
  expect(har).not.toContain('abababab');
});

test('what cannot be made harmless goes whole: base64, gzip, a password in claims, an unsigned token', async () => {
  const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${jwt.split('.')[1]}.`;
  const bodies = [
    base64(JSON.stringify({ a: jwt })),
    new Uint8Array(gzipSync(jwt)),
    await jwtOf({ password: 'a' }),
    unsigned,
  ];
  expect(redacted(...bodies.map((body) => sent({ body }))).map(({ request }) => request.body)).toEqual([
    'REDACTED',
    expect.stringContaining('binary data were left out'),
    'REDACTED',
    'REDACTED',
  ]);
});

test('a token in the claims of another loses its signature too', async () => {
  const [{ request }] = redacted(sent({ body: await jwtOf({ access_token: jwt }) }));
  expect(decode(decode(request.body).claims.access_token)).toMatchObject({ redacted: true, claims: { sub: 'viewer' } });
});

test('a string of megabytes does not stop the search', () => {
  const body = JSON.stringify({ file: '8/Pz'.repeat(3e6), password: SECRET });
  expect(redacted(sent({ body }))[0].request.body.slice(-30)).toContain('"password":"REDACTED"');
});

test('what is no secret stays, and redacting twice changes nothing', () => {
  const image = answered({ headers: [['Content-Type', 'image/png']], body: Uint8Array.of(0x89, 0, 1, 255) });
  const plain = answered({
    headers: [['WWW-Authenticate', 'Bearer error="invalid_token"']],
    body: '{"code":"token-expired","token_type":"Bearer","id":"5f0c8a52-3b1e-4d57-9a44-c0a7e25196d3"}',
  });
  expect(redacted(image, plain)).toEqual([image, plain]);
  const once = redacted(sent({ headers: [['Cookie', `a=1; b=${jwt}`]], body: `{"password":"${SECRET}"}` }));
  expect(redactExchanges(once)).toMatchObject({ exchanges: once, counts: { tokens: 0, secrets: 0 } });
});

describe('a file', () => {
  test('that is a HAR loses the fields that we do not know, whole or cut short', () => {
    const har = JSON.parse(FORMS.har.write([sent({}), sent({ headers: [['Authorization', `Bearer ${jwt}`]] })]));
    har.log.pages = [{ title: `${URL_}#${jwt}` }];
    Object.assign(har.log.entries[0], { _initiator: { url: `${URL_}?x=${SECRET}` } });
    har.log.entries[0].request.cookies = [{ name: 'x', value: SECRET }];
    for (const text of [JSON.stringify(har), JSON.stringify(har).slice(0, -400)]) {
      expect(redactText(text)).not.toMatch(new RegExp(`${SECRET}|${signature}`));
      expect(readCapture(redactText(text)).exchanges.length).toBeGreaterThan(0);
    }
  });

  test('that is a HAR after a comment says that the comment is left out', () => {
    const har = FORMS.har.write([sent({})]);
    expect(redactFile(Buffer.from(har)).notes).toEqual([]);
    expect(redactFile(Buffer.from(`# From staging\n${har}`)).notes).toEqual([expect.stringContaining('other text')]);
  });

  test('that is a log or raw HTTP keeps its layout', () => {
    expect(redactText(`12:00 login password=${SECRET} ok\r\n`)).toBe('12:00 login password=REDACTED ok\r\n');
    const http = (cookie: string) => `GET /a HTTP/1.1\nHost: api.example\nCookie: a=${cookie}\n\n`;
    expect(redactText(http('1'))).toBe(http('REDACTED'));
  });

  test('that is a message keeps its words around a command', () => {
    const message = (secret: string) =>
      `It fails:\n\ncurl '${URL_}' -b 'a=${secret}' --proxy-user me:${secret}\n\nWhy?\n`;
    expect(redactText(message('x'))).toBe(message('REDACTED'));
  });

  test('that is a command loses what only its options reveal', () => {
    const text = redactText(`curl ${URL_} -u admin:hunter -b 'a=short'`);
    expect(text).toMatch(/^curl /);
    expect(text).not.toMatch(new RegExp(`hunter|short|${base64('admin:hunter')}`));
  });

  test('that is compressed is refused', () => {
    expect(() => redactText(gzipSync(jwt))).toThrow('Unpack it');
  });
});
