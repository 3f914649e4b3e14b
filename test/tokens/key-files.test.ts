import { createECDH, createHmac, createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { base32, base58 } from '@scure/base';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { publicKeysOf } from '../../src/tokens/key/document.ts';
import { keyFileText, readKeyFile } from '../../src/tokens/key/file.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { bytes, segment } from './by-hand.ts';
import { inspect, make, NOW } from './samples.ts';

/** Self-signed, by OpenSSL. */
const CERTIFICATE = `-----BEGIN CERTIFICATE-----
MIIBiTCCAS+gAwIBAgIUbagG9hrWg69t7fbdPFKIl8v9tYYwCgYIKoZIzj0EAwIw
GTEXMBUGA1UEAwwOaXNzdWVyLmV4YW1wbGUwIBcNMjYxMjIzMDY1NjQ3WhgPMjEy
NjExMjkwNjU2NDdaMBkxFzAVBgNVBAMMDmlzc3Vlci5leGFtcGxlMFkwEwYHKoZI
zj0CAQYIKoZIzj0DAQcDQgAEblESf+atAfb4pqUjrhqwd5N2/7vNASUd+N6J8ec+
0atcOumEBOwfOgiHC0/X3LN9zWwRnTzlxtL0YRDqt+eX5qNTMFEwHQYDVR0OBBYE
FMjwB4UbgI9baQpdRTfp+dgFQM94MB8GA1UdIwQYMBaAFMjwB4UbgI9baQpdRTfp
+dgFQM94MA8GA1UdEwEB/wQFMAMBAf8wCgYIKoZIzj0EAwIDSAAwRQIhAJpTDHjN
JmfnYLjTSsAdrjLG1Oqdcu81Z2awUkYrBrscAiB19q6SJP13BscO69UMD8HxaQSY
k5D6AHICn8Tqwi61Pg==
-----END CERTIFICATE-----
`;
const certificate = new X509Certificate(CERTIFICATE);
const certified = certificate.publicKey.export({ format: 'jwk' });
const x5c = [certificate.raw.toString('base64')];

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const jwk = rsa.publicKey.export({ format: 'jwk' });
const pem = rsa.publicKey.export({ type: 'spki', format: 'pem' });
const der = rsa.publicKey.export({ type: 'spki', format: 'der' });
const privatePem = rsa.privateKey.export({ type: 'pkcs8', format: 'pem' });
const base64 = (data: string | Buffer) => bytes(data).toString('base64');
const json = (value: object) => JSON.stringify(value, null, 2);
const utf16 = (text: string | Buffer) => Buffer.from(`\uFEFF${text}`, 'utf16le');

const reportOn = (token: string, ...files: (string | Buffer)[]) =>
  inspect(token, NOW, { jwtKeys: files.map(keyFileText) });
function hs256(secret: string | Buffer) {
  const signed = `${segment({ alg: 'HS256' })}.${segment({ sub: 'x' })}`;
  return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}

describe('an RSA key', async () => {
  const token = await make('jwt', {}, {}, readSigningKey(privatePem));
  const xml = `<RSAKeyValue><Modulus>${Buffer.from(jwk.n, 'base64url').toString('base64')}</Modulus><Exponent>AQAB</Exponent></RSAKeyValue>`;

  test.each([
    ['DER', der],
    ['PKCS #1 DER', rsa.publicKey.export({ type: 'pkcs1', format: 'der' })],
    ['bare base64', `${base64(der)}\n`],
    ['wrapped base64 under a heading', `Our public key\n\n${pem.replace(/-----.*/g, '')}\nRegards`],
    ['hex', der.toString('hex')],
    ['base64 of PEM', base64(pem)],
    ['PEM in UTF-16', utf16(pem)],
    ['PEM in UTF-32', Buffer.from([...pem].flatMap((character) => [character.charCodeAt(0), 0, 0, 0]))],
    ['PEM as a string of C', bytes(pem, [0])],
    ['base64 of PEM that ends in Ctrl-Z', base64(bytes(pem, [0x1a]))],
    ['properties, over several lines', `a=1\nverify.publickey=${base64(der).replace(/.{64}/g, '$&\\\n  ')}`],
    ['a YAML block', `port: 80\nkey: |\n  ${base64(der).replace(/.{64}/g, '$&\n  ')}\nhost: a`],
    ['the output of curl -i', `HTTP/1.1 200 OK\nServer: a\nAge: 1\n\n${json({ keys: [jwk] })}`],
    ["Python's print", json(jwk).replaceAll('"', "'")],
    ['PEM with the wrong label', pem.replaceAll('PUBLIC', 'RSA PUBLIC')],
    ['PEM in a URL', encodeURIComponent(pem)],
    ['a Keycloak realm', json({ realm: 'shop', public_key: base64(der), 'tokens-not-before': 0 })],
    ['a .env file', `PORT=80\r\nexport JWT_PUBLIC_KEY=${JSON.stringify(pem)}\r\n`],
    ['a .env file, over several lines', `JWT_PUBLIC_KEY="${pem}"\nJWT_SECRET=another`],
    ['a JWK in a .env file', `A=1\nJWK='${JSON.stringify(jwk)}'`],
    ['a Kubernetes secret', `kind: Secret\ndata:\n  jwt.pub: ${base64(pem)}\n`],
    [".NET's XML", xml],
  ])('verifies as %s, and is no secret', async (_, file) => {
    expect((await reportOn(token, file)).verdict).toBe('valid');
    for (const secret of [file, pem, der]) expect((await reportOn(hs256(secret), file)).verdict).not.toBe('valid');
  });

  test.each([
    ['DER', rsa.privateKey.export({ type: 'pkcs8', format: 'der' }), undefined],
    ['base64 of PKCS #1', base64(rsa.privateKey.export({ type: 'pkcs1', format: 'der' })), undefined],
    ['a service account', json({ type: 'service_account', private_key_id: 'k1', private_key: privatePem }), 'k1'],
  ])('signs as %s', async (_, file, kid) => {
    const report = await reportOn(await make('jwt', {}, {}, readSigningKey(file)), pem);
    expect([report.verdict, report.header.kid]).toEqual(['valid', kid]);
  });

  test('is named among several', async () => {
    const { findings } = await reportOn(token, 'a secret', json({ keys: { signing: pem }, other: 1 }));
    expect(findings[0].message).toBe('Signed by the key with kid "signing" (key 2 of the 2 given).');
  });
});

test.each([
  ["Firebase's map", json({ k1: CERTIFICATE }), { kid: 'k1' }],
  ['x5c alone', json({ keys: [{ kty: 'EC', kid: 'k1', x5c: [...x5c, base64(der)] }] }), { kid: 'k1' }],
  ['DER', certificate.raw, {}],
  ['SAML metadata', `<KeyDescriptor><X509Certificate>${x5c}</X509Certificate></KeyDescriptor>`, {}],
])('a certificate in %s gives its key', (_, file, more) => {
  expect(readKeyFile(file)).toMatchObject([{ ...certified, ...more }]);
});

test('what an issuer publishes gives no secret, and no key whose private part it shows', () => {
  const keys = [{ kty: 'oct', k: 'c2VjcmV0' }, rsa.privateKey.export({ format: 'jwk' }), { x5c, kid: 'a' }];
  expect(publicKeysOf({ keys, secret: 'published' })).toEqual([{ ...certified, kid: 'a' }]);
});

test('what an issuer publishes is read only so far, and one key to a value', () => {
  expect(publicKeysOf({ ['k'.repeat(100_000)]: Array(50_000).fill('a'), chain: CERTIFICATE + pem })).toEqual([
    certified,
  ]);
  expect(publicKeysOf({ realm: 'shop', public_key: base64(der) })).toEqual([jwk]);
  expect(publicKeysOf({ keys: Array(1000).fill(jwk) })).toHaveLength(256);
});

describe('a secret', () => {
  const SECRET = 'pässword=with #odd $signs';
  const raw = bytes([0, 0xff, 0x0a, 0x20], Buffer.alloc(27, 0x81), [0x0a]);
  const ENV = `# local\nJWT_ISSUER=shop\nJWT_REFRESH_SECRET=other\nJWT_SECRET='${SECRET}' # rotate\nNEXT_PUBLIC_AUTH_KEY=known\n`;

  test.each([
    ['raw bytes', raw, raw],
    ['a .env file', ENV, SECRET],
    ['a .env file in UTF-16', utf16(ENV), SECRET],
    ['Windows-1252', Buffer.from(SECRET, 'latin1'), SECRET],
    ['properties', 'server.port = 80\napp.jwt.secret = abc123 # test\n', 'abc123'],
    ['YAML', `jwt:\n  issuer: shop\n  secret: "${SECRET}"\n`, SECRET],
    ['appsettings.json', json({ Jwt: { Issuer: 'shop', Key: SECRET } }), SECRET],
    ['JSON with comments', `{\n"Url": "http://a", // local\n"Jwt": { "Key": "a,}//b", },\n}`, 'a,}//b'],
    ['a YAML block', 'jwt:\n  secret: >-\n    two\n    words\n  port: 1\n', 'two words'],
    ["Spring's default", `port: 1\njwt.secret: \${JWT_SECRET:fallback}`, 'fallback'],
    ['text with a byte-order mark', '\uFEFFJWT_SECRET=abc123\rPORT=1', 'abc123'],
    ['a Postman environment', json({ values: [{ key: 'jwt_secret', value: SECRET }] }), SECRET],
    ['one line with an equals sign', 'a=b', 'a=b'],
  ])('in %s signs and verifies', async (_, file, secret) => {
    expect((await reportOn(hs256(secret), file)).verdict).toBe('valid');
    const token = await make('jwt', {}, {}, readSigningKey(file));
    const signed = token.slice(0, token.lastIndexOf('.'));
    expect(token).toBe(`${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`);
  });

  test('is named by its variable, and no other setting serves as one', async () => {
    expect((await reportOn(hs256('other'), ENV)).findings[0].message).toBe(
      'Signed by the secret in JWT_REFRESH_SECRET.',
    );
    for (const known of ['shop', 'known', '']) expect((await reportOn(hs256(known), ENV)).verdict).toBe('invalid');
    expect(() => readKeyFile('PORT=80\nJWT_SECRET=\nJWT_KEY=./jwt.pem')).toThrow('No setting in this file');
  });

  test.each([
    ['Xk3vT9qLm2Zr8Wd=7', '7'],
    ['ISSUER=shop', 'shop'],
    ['open sesame: now', 'now'],
    [json({ kty: 'oct', k: 'not base64!' }), ''],
    [json({ kty: 'oct', k: 'A' }), ''],
  ])('in %s is not the guessable %j', async (file, guess) => {
    expect((await reportOn(hs256(guess), file)).verdict).not.toBe('valid');
  });

  test('may be the only variable of its file, under any name', async () => {
    expect((await reportOn(hs256('lantern-orchard-pebble'), 'SHOP=lantern-orchard-pebble\n')).verdict).toBe('valid');
  });

  test.each([
    ['https://issuer.example/.well-known/jwks.json', 'an address'],
    ['./keys/public.pem', "a file's name"],
    ['<!DOCTYPE html>\n<title>Not found</title>', 'a web page'],
    ['PORT=80\nJWT_SECRET=$OTHER', 'No setting'],
    ['SUPABASE_ANON_KEY=known-to-every-visitor', 'No setting'],
    [`k4.public.${'a'.repeat(43)}`, 'notation'],
    [base64(json({ n: 'abcd', e: 'AQAB' })), 'notation'],
    [gzipSync(CERTIFICATE), 'compressed'],
    [`0x${'ab'.repeat(20)}`, 'Ethereum address'],
    [hs256('other'), 'a token'],
    [der.toString(), 'read as text'],
    [json({ RSAPublicKey: jwk.n }), 'no usable key'],
    [`Public key (base64): ${base64(raw.subarray(0, 32))}`, 'notation'],
    [base64(bytes([0xa4, 1, 1, 3, 0x27, 0x20, 6, 0x21, 0x58, 32], raw.subarray(0, 32))), 'notation'],
    [bytes('ECS1', [32, 0, 0, 0], raw, raw), 'notation'],
    [`{kty=EC, x=${certified.x}, y=${certified.y}}`, 'notation'],
    ...[
      'JWT_SECRET=',
      'JWT_SECRET=""',
      '# JWT_SECRET=old\n# PORT=80',
      'PORT=80\nJWT_KEY=$(cat key.pem)',
      'PORT=80\nJWT_KEY=/run/secrets/jwt',
      'PORT=80\nJWT_KEY=https://issuer.example/certs',
      'PORT=80\nJWT_HEADER_KEY=Authorization',
      'PORT=80\nSUPABASE_KEY=sb_publishable_known-to-all',
      'port: 80\njwtSecret: {{ .Values.secret }}',
    ].map((file) => [file, 'No setting']),
  ])('is not what stands in for a key (%#)', (file, cause) => {
    expect(() => readKeyFile(file)).toThrow(cause);
  });

  test('of random bytes is read as those bytes, also in base64 and hex', () => {
    const secrets = fc.constantFrom(32, 48, 64).chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
    const property = fc.property(fc.noBias(secrets), (secret) => {
      for (const file of [secret, base64(secret), bytes(secret).toString('hex')]) {
        expect(readKeyFile(file).map(({ k }) => k)).toContain(bytes(secret).toString('base64url'));
      }
    });
    fc.assert(property, { numRuns: 60, seed: 1 });
  });
});

test('a bare Ed25519 key is public when its name says so', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const token = await make('jwt', {}, {}, readSigningKey(privateKey.export({ type: 'pkcs8', format: 'der' })));
  const point = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url');
  for (const file of [
    `PUBLIC_KEY=${point.toString('hex')}`,
    `VERIFY_KEY=${point.toString('hex')}`,
    json({ publicKey: base64(point) }),
  ]) {
    expect([(await reportOn(token, file)).verdict, readKeyFile(file).length]).toEqual(['valid', 1]);
  }
});

describe.each([
  ['RSA', der],
  ['P-256', certificate.publicKey.export({ type: 'spki', format: 'der' })],
  ['Ed25519', generateKeyPairSync('ed25519').publicKey.export({ type: 'spki', format: 'der' })],
])('a public key of %s is no secret', (_, key) => {
  const pairs = key.toString('hex').match(/../g);
  const inPython = (byte: number, at: number) =>
    byte > 32 && byte < 92 ? String.fromCharCode(byte) : `\\x${pairs[at]}`;
  test.each([
    ['base32', base32.encode(key)],
    ['base58', base58.encode(key)],
    ['C', `unsigned char key[] = {\n  0x${pairs.join(', 0x')}\n};`],
    ['Java', `new byte[]{${[...Int8Array.from(key)].join(', ')}}`],
    ['Go', `[${[...key].join(' ')}]`],
    ['Python', `b'${[...key].map(inPython).join('')}'`],
    ['a URL', `%${pairs.join('%')}`],
    ['hex under a heading', `# The issuer's\n${pairs.join(':')}`],
    ['short lines before a comment', `${base64(key).replace(/.{32}/g, '$&\n')}\n# end`],
  ])('in %s', (_, file) => {
    expect(() => readKeyFile(file)).toThrow('as PEM');
  });
});

test('public key material is no secret under any layers of encoding, whole or cut', () => {
  const ed = generateKeyPairSync('ed25519').publicKey;
  const point = createPublicKey({ key: certified, format: 'jwk' })
    .export({ type: 'spki', format: 'der' })
    .subarray(-65);
  const sshKey = `ssh-ed25519 ${base64(bytes([0, 0, 0, 11], 'ssh-ed25519', [0, 0, 0, 32], Buffer.alloc(32, 7)))} me`;
  const materials = [
    pem,
    der,
    der.subarray(0, 200),
    pem.slice(40),
    json(jwk),
    CERTIFICATE,
    point,
    point.subarray(1),
    bytes(point, '\n'),
    bytes(pem, [0]),
    sshKey,
    ed.export({ type: 'spki', format: 'der' }),
  ];
  const encodings = fc.constantFrom<(data: Buffer) => string>(
    (data) => data.toString('base64'),
    (data) => data.toString('base64url'),
    (data) => data.toString('base64').replace(/.{64}/g, '$&\r\n'),
    (data) => data.toString('hex'),
    (data) => data.toString('hex').replace(/..(?=.)/g, '$&:'),
    (data) => `[${[...data].join(', ')}]`,
    (data) => encodeURIComponent(data.toString('base64')),
  );
  const wrappings = fc.constantFrom<(text: string) => string | Buffer>(
    (text) => text,
    (text) => JSON.stringify(text),
    (text) => `JWT_SECRET="${text}"\n`,
    (text) => `JWT_SECRET=${text}\n`,
    (text) => json({ secret: text }),
    (text) => json({ kty: 'oct', k: segment(text) }),
    utf16,
  );
  const layers = fc.array(encodings, { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.constantFrom(...materials), layers, wrappings, (material, encode, wrap) => {
    const file = wrap(encode.reduce((data, next) => next(bytes(data)), material));
    let kinds: string[] = [];
    try {
      kinds = readKeyFile(file).map(({ kty }) => kty);
    } catch (error) {
      expect(error.code).toBe('bad-key');
    }
    expect(kinds).not.toContain('oct');
  });
  fc.assert(property, { numRuns: 600, seed: 8725 });
});

test("a minisign key, an issuer's address and a compressed point with a line break are no secrets", () => {
  const ecdh = createECDH('prime256v1');
  const point = ecdh.generateKeys(null, 'compressed');
  const minisign = Buffer.concat([Buffer.from('Ed'), Buffer.alloc(8, 7), point.subarray(1)]).toString('base64');
  for (const text of [minisign, `${minisign}\n`, `JWT_KEY=${minisign}\n`, 'https://login.example/realms/shop\n']) {
    expect(() => readKeyFile(text), text).toThrow(/public key|address/);
  }
  for (const end of ['\n', '\r\n']) {
    expect(readKeyFile(Buffer.concat([point, Buffer.from(end)]))).toEqual(readKeyFile(point));
  }
  expect(readKeyFile(point)[0].kty).toBe('EC');
});
