import { generateKeyPairSync, hkdfSync, randomBytes } from 'node:crypto';
import { encode } from '@auth/core/jwt';
import { CompactEncrypt, GeneralEncrypt } from 'jose';
import { describe, expect, test, vi } from 'vitest';
import { inspect as inspectText, redact } from '../../src/index.ts';
import { publishing, startServer } from '../support/issuers.ts';
import { segment } from './by-hand.ts';
import { codes, inspect, make, NOW } from './samples.ts';
import { issuer, issuerKey, present, signed } from './sd-jwts.ts';

const CLAIMS = { sub: 'user-1', name: 'Zoë' };
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = (key) => key.export({ type: key.type === 'private' ? 'pkcs8' : 'spki', format: 'pem' });
const secret = randomBytes(32);
const hex = (bytes: Buffer) => bytes.toString('hex');
const bytesOf = (content) => Buffer.from(typeof content === 'string' ? content : JSON.stringify(content));

const encrypt = (content, header, key, parameters = {}) =>
  new CompactEncrypt(bytesOf(content))
    .setProtectedHeader({ enc: 'A256GCM', ...header })
    .setKeyManagementParameters(parameters)
    .encrypt(key);
const toRsa = (content, header = {}) => encrypt(content, { alg: 'RSA-OAEP-256', ...header }, rsa.publicKey);
const direct = (content, header = {}) => encrypt(content, { alg: 'dir', ...header }, secret);
const open = (token: string, ...jwtKeys: string[]) => inspect(token, NOW, { jwtKeys });
const outcome = (report) => [report.verdict, ...codes(report)].join(' ');

describe('tokens from jose', () => {
  test.each([
    ...[16, 24, 32].flatMap((size) => [
      ['dir', `A${size * 8}GCM`, size],
      ['dir', `A${size * 8}CBC-HS${size * 16}`, size * 2],
      [`A${size * 8}KW`, 'A128GCM', size],
      [`A${size * 8}GCMKW`, 'A128CBC-HS256', size],
      [`PBES2-HS${size * 16}+A${size * 8}KW`, 'A256GCM', 20],
    ]),
  ])('%s with %s is valid under the shared secret alone', async (alg, enc, size) => {
    const key = randomBytes(size);
    const token = await encrypt(CLAIMS, { alg, enc }, key);
    expect(await open(token, hex(key))).toMatchObject({ format: 'jwt', type: 'jwe', verdict: 'valid', claims: CLAIMS });
    expect(outcome(await open(token, hex(randomBytes(size))))).toBe('unverified encrypted');
    expect(outcome(await open(token))).toBe('unverified encrypted');
  });

  const curves = ['P-256', 'P-384', 'P-521'].map((namedCurve) => generateKeyPairSync('ec', { namedCurve }));
  test.each([
    ...['RSA-OAEP', 'RSA-OAEP-256', 'RSA-OAEP-512'].map((alg) => [alg, rsa]),
    ...curves.map((pair) => ['ECDH-ES', pair]),
    ['ECDH-ES+A128KW', generateKeyPairSync('x25519')],
  ])('%s is read with the private key, and proves no sender', async (alg, { publicKey, privateKey }) => {
    const token = await encrypt(CLAIMS, { alg }, publicKey);
    const jwk = (key) => JSON.stringify({ ...key.export({ format: 'jwk' }), use: 'enc', alg });
    const report = await open(token, pem(issuer.privateKey), jwk(privateKey));
    expect([outcome(report), report.claims]).toEqual(['unverified sender-unproven decrypted', CLAIMS]);
    expect(outcome(await open(token, jwk(publicKey)))).toBe('unverified encrypted');
  });

  test('each of several recipients can read it, and none can tell who wrote it', async () => {
    const general = new GeneralEncrypt(bytesOf(CLAIMS)).setProtectedHeader({ enc: 'A128GCM' });
    general.addRecipient(rsa.publicKey).setUnprotectedHeader({ alg: 'RSA-OAEP' });
    general.addRecipient(secret).setUnprotectedHeader({ alg: 'A256KW' });
    const json = await general.setAdditionalAuthenticatedData(bytesOf('more')).encrypt();
    for (const [key, alg] of [
      [pem(rsa.privateKey), 'RSA-OAEP'],
      [hex(secret), 'A256KW'],
    ]) {
      expect(await open(JSON.stringify(json), key)).toMatchObject({
        verdict: 'unverified',
        claims: CLAIMS,
        header: { alg },
      });
    }
    const to = (recipients) => open(JSON.stringify({ ...json, recipients }), hex(secret));
    expect((await to(json.recipients.slice(1))).verdict).toBe('valid');
    expect(outcome(await to(Array(17).fill(json.recipients[1])))).toBe('invalid too-large');
  });

  test('what a stranger adds in JSON is pointed out, or refused', async () => {
    const [head, , iv, ciphertext, tag] = (await direct(CLAIMS, { zip: 'DEF' })).split('.');
    const plus = async (more) =>
      outcome(await open(JSON.stringify({ protected: head, iv, ciphertext, tag, ...more }), hex(secret)));
    expect(await plus({ recipients: [{}] })).toBe('valid decrypted');
    expect(await plus({ unprotected: { iss: 'https://other.example' } })).toBe('valid decrypted unsigned-header');
    for (const more of [{ recipients: [] }, { recipients: [5] }, { recipients: [{}], encrypted_key: 'AAAA' }])
      expect(await plus(more)).toBe('invalid damaged');
  });

  test("its claims are judged as a JWT's", async () => {
    expect((await open(await direct({ exp: 1000 }), hex(secret))).verdict).toBe('expired');
    expect(outcome(await open(await direct('{"a":1,"a":2}'), hex(secret)))).toBe('unverified ambiguous-json decrypted');
    const forOthers = await inspect(await direct({ aud: 'a' }), NOW, { jwtKeys: [hex(secret)], audiences: ['b'] });
    expect(outcome(forOthers)).toBe('invalid wrong-audience decrypted');
  });

  test('a key for signing is not tried, and a change is blamed only under the key that the kid names', async () => {
    const jwk = (more) => JSON.stringify({ kty: 'oct', k: secret.toString('base64url'), ...more });
    const token = await direct(CLAIMS, { kid: 'one' });
    expect(outcome(await open(token, jwk({ use: 'sig' })))).toBe('unverified encrypted');
    const changed = token.replace(/^[^.]+/, segment({ alg: 'dir', enc: 'A256GCM', kid: 'one', a: 1 }));
    expect(outcome(await open(changed, jwk({ kid: 'one' })))).toBe('invalid bad-signature');
    expect(outcome(await open(changed, jwk({})))).toBe('unverified encrypted');
  });
});

test.each([
  [
    'RFC 7516, appendix A.3',
    'eyJhbGciOiJBMTI4S1ciLCJlbmMiOiJBMTI4Q0JDLUhTMjU2In0.6KB707dM9YTIgHtLvtgWQ8mKwboJW3of9locizkDTHzBC2IlrT1oOQ.AxY8DCtDaGlsbGljb3RoZQ.KDlTtXchhZTGufMYmOYGS4HffxPSUrfmqCHXaI9wOGY.U0m_YmjN04DJvceFICbCVQ',
    'GawgguFyGrWKav7AX4VKUg',
    'Live long and prosper.',
  ],
  [
    'RFC 7520, section 5.9',
    'eyJhbGciOiJBMTI4S1ciLCJraWQiOiI4MWIyMDk2NS04MzMyLTQzZDktYTQ2OC04MjE2MGFkOTFhYzgiLCJlbmMiOiJBMTI4R0NNIiwiemlwIjoiREVGIn0.5vUT2WOtQxKWcekM_IzVQwkGgzlFDwPi.p9pUq6XHY0jfEZIl.HbDtOsdai1oYziSx25KEeTxmwnh8L8jKMFNc1k3zmMI6VB8hry57tDZ61jXyezSPt0fdLVfe6Jf5y5-JaCap_JQBcb5opbmT60uWGml8blyiMQmOn9J--XhhlYg0m-BHaqfDO5iTOWxPxFMUedx7WCy8mxgDHj0aBMG6152PsM-w5E_o2B3jDbrYBKhpYA7qi3AyijnCJ7BP9rr3U8kxExCpG3mK420TjOw.VILuUwuIxaLVmh5X-T7kmA',
    'GZy6sIZ6wl9NJOKB-jnmVQ',
    'We are your friends, Frodo.',
  ],
])('the example of %s is read, and has no claims to be valid', async (_, token, k, text) => {
  const report = await open(token, JSON.stringify({ kty: 'oct', k }));
  expect([report.signature, outcome(report)]).toEqual(['valid', 'unverified no-claims decrypted']);
  expect(report.findings[0].message).toContain(text);
});

describe('a token inside', () => {
  const both = [pem(rsa.privateKey), issuerKey];

  test('proves the sender once its own signature is checked', async () => {
    const token = await toRsa(signed({}, CLAIMS), { cty: 'JWT' });
    expect(await open(token, ...both)).toMatchObject({
      verdict: 'valid',
      claims: CLAIMS,
      embedded: { claims: CLAIMS },
    });
    expect(await open(token, both[0])).toMatchObject({
      verdict: 'unverified',
      signature: 'unverified',
      claims: CLAIMS,
    });
    expect((await open(await toRsa(await present()), ...both)).embedded).toMatchObject({
      type: 'sd-jwt',
      verdict: 'valid',
    });
  });

  test.each([
    ['is unsigned', `${segment({ alg: 'none' })}.${segment(CLAIMS)}.`, 'unverified'],
    ['is signed by the key in its own header', make('jwt', { type: 'dpop', alg: 'ES256' }), 'unverified'],
    ['is signed by the address that it names', make('eat'), 'unverified'],
    ['is a JWE again', toRsa(signed({}, CLAIMS)), 'unverified'],
    ['was changed', signed({}, CLAIMS).replace(segment(CLAIMS), segment({ sub: 'admin' })), 'invalid'],
    ['has expired', signed({}, { exp: 1000 }), 'expired'],
  ])('that %s makes nothing valid', async (_, inner, verdict) => {
    expect((await open(await toRsa(await inner), ...both)).verdict).toBe(verdict);
  });

  test("is checked against its issuer's published keys, and held to the issuers named", async () => {
    const server = await startServer();
    server.answer = publishing(server.url, [issuer.publicKey.export({ format: 'jwk' })]);
    const under = async (iss: string) =>
      (await inspect(await toRsa(signed({}, { iss })), NOW, { jwtKeys: [both[0]], issuers: [server.url] })).verdict;
    expect([await under(server.url), await under('https://other.example')]).toEqual(['valid', 'invalid']);
    server.close();
  });
});

describe('Auth.js', () => {
  const appSecret = randomBytes(32).toString('base64');
  const env = `PORT=3000\nAUTH_GITHUB_SECRET=${hex(randomBytes(20))}\nAUTH_SECRET="${appSecret}" # Added by npx auth\n`;
  const request = (cookies: string) => `GET / HTTP/1.1\nHost: shop.example\nCookie: theme=dark; ${cookies}\n\n`;
  const read = async (text: string, key = env) => (await inspectText(text, { trust: { jwtKeys: [key] } })).tokens;
  const session = [{ type: 'jwe', verdict: 'valid', claims: CLAIMS }];

  test.each(['authjs.session-token', '__Secure-authjs.session-token'])(
    '%s is read, also without its name',
    async (salt) => {
      const token = await encode({ token: CLAIMS, secret: appSecret, salt });
      expect(await read(request(`${salt}=${token}`))).toMatchObject(session);
      expect(await read(token, appSecret)).toMatchObject(session);
      expect((await read(token))[0].findings[0].message).toContain(`for the cookie ${salt}.`);
      expect((await read(token, 'the secret of another app')).map(outcome)).toEqual(['unverified encrypted']);
    },
  );

  test("a cookie of the app's own naming is read, also when it is split", async () => {
    const token = await encode({
      token: { ...CLAIMS, more: hex(randomBytes(2000)) },
      secret: appSecret,
      salt: 'shop.sid',
    });
    expect(await read(request(`shop.sid=${token}`))).toMatchObject(session);
    expect(await read(request(`shop.sid.0=${token.slice(0, 3936)}; shop.sid.1=${token.slice(3936)}`))).toMatchObject(
      session,
    );
  });

  test('a cookie of next-auth 4 is read', async () => {
    const key = Buffer.from(hkdfSync('sha256', appSecret, '', 'NextAuth.js Generated Encryption Key', 32));
    expect(await read(await encrypt(CLAIMS, { alg: 'dir' }, key))).toMatchObject(session);
  });
});

describe('the work that tokens can ask for', () => {
  const password = 'correct horse battery staple';
  const genuine = encrypt(CLAIMS, { alg: 'PBES2-HS256+A128KW' }, Buffer.from(password));
  const asking = async (p2c, id = 0) =>
    (await genuine).replace(
      /^[^.]+/,
      segment({ alg: 'PBES2-HS256+A128KW', enc: 'A256GCM', p2s: 'c2FsdHNhbHQ', p2c, id }),
    );
  const capture = async (tokens: Promise<string>[], key: string) =>
    (await inspectText((await Promise.all(tokens)).join('\n'), { trust: { jwtKeys: [key] } })).tokens;

  test('p2c is bounded for one token and for a capture', async () => {
    const derive = vi.spyOn(crypto.subtle, 'deriveBits');
    const rounds = () => derive.mock.calls.reduce((sum, [{ iterations }]) => sum + iterations, 0);
    for (const p2c of [600_001, 2 ** 31, 1e30])
      expect(outcome(await open(await asking(p2c), password))).toBe('invalid too-large');
    for (const p2c of [-1e9, 0.5, '9999999'])
      expect(outcome(await open(await asking(p2c), password))).toBe('invalid bad-header');
    expect(rounds()).toBe(0);
    const tokens = await capture(
      Array.from({ length: 200 }, (_, id) => asking(600_000, id)),
      password,
    );
    expect([rounds(), outcome(tokens.at(-1))]).toEqual([3_600_000, 'unverified too-much-work']);
    derive.mockRestore();
  });

  test('zip is bounded for one token and for a capture, and ordinary tokens are still read', async () => {
    const key = pem(rsa.privateKey);
    const of = (length: number) => toRsa({ text: 'a'.repeat(length) }, { zip: 'DEF' });
    expect(outcome(await open(await of(20 << 20), key))).toBe('invalid too-large');
    const tokens = await capture([...Array.from({ length: 30 }, () => of(1_000_000)), of(1000)], key);
    expect(tokens.filter(({ claims }) => claims.text?.length === 1_000_000)).toHaveLength(8);
    expect(tokens.filter((token) => outcome(token) === 'unverified too-much-work')).toHaveLength(22);
    expect(tokens.at(-1).claims.text).toHaveLength(1000);
  });

  test('claims nest no deeper than in any token', async () => {
    const deep = await direct(`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`);
    expect(outcome(await open(deep, hex(secret)))).toBe('invalid too-large decrypted');
  });
});

test('a damaged one says where it broke, with no key', async () => {
  const token = await encrypt(CLAIMS, { alg: 'dir', enc: 'A256CBC-HS512' }, randomBytes(64));
  const at = token.lastIndexOf('.') - 20;
  const reason = async (text: string) => (await open(text)).findings[0].message;
  expect(await reason(token.slice(0, -11))).toContain('its tag is incomplete');
  expect(await reason(`${token.slice(0, at)}*${token.slice(at + 1)}`)).toContain(`"*" at position ${at + 1}`);
  expect(await reason(token.slice(0, at) + token.slice(at + 4))).toContain('its ciphertext is incomplete');
  expect(await reason(`${token}abc`)).toContain(`at position ${token.length + 1}`);
});

test('redaction leaves no ciphertext, in either form', async () => {
  const compact = await toRsa({ text: hex(randomBytes(3000)) });
  const [head, encrypted_key, iv, ciphertext, tag] = compact.split('.');
  const json = JSON.stringify({ data: { protected: head, encrypted_key, iv, ciphertext, tag } });
  for (const input of [`It sent ${compact} twice`, compact.slice(0, -30), json]) {
    const output = (await redact(input)).text;
    for (const part of [encrypted_key, ciphertext, ciphertext.slice(-60), tag])
      expect(output).not.toContain(part.slice(0, 16));
  }
  const unfound = JSON.stringify({ protected: head, ciphertext, iv, note: 'a word '.repeat(20) });
  for (const input of [`${compact}\nIt read ${ciphertext}`, unfound, json.slice(0, -200)])
    expect((await redact(input)).text).not.toContain(ciphertext.slice(100, 130));
});
