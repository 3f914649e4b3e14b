import { createHash, createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { CompactSign, FlattenedEncrypt, FlattenedSign, GeneralSign } from 'jose';
import { describe, expect, test } from 'vitest';
import { inspect as inspectText } from '../../src/index.ts';
import { defuse } from '../../src/tokens/defuse.ts';
import { decode } from '../../src/tokens/formats.ts';
import { readSigningKey } from '../../src/tokens/keys.ts';
import { reissue, tamper } from '../../src/tokens/reissue.ts';
import { bytes, segment, wallet } from './by-hand.ts';
import { codes, inspect, NOW } from './samples.ts';

const SECRET = 'a shared secret of a decent length';
const secret = bytes(SECRET);
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-521' });
const pemOf = ({ publicKey }) => publicKey.export({ type: 'spki', format: 'pem' });
const trust = { jwtKeys: [SECRET] };
const live = { sub: 'ü', exp: NOW / 1000 + 60 };
const json = (value: object) => bytes(JSON.stringify(value));

function hs256(header: object | string, payload: Buffer | string = json(live)) {
  const head = segment(typeof header === 'string' ? header : { alg: 'HS256', ...header });
  const signed = `${head}.${typeof payload === 'string' ? payload : payload.toString('base64url')}`;
  return `${signed}.${createHmac('sha256', SECRET).update(signed).digest('base64url')}`;
}

const found = async (text: string, jwtKeys = trust.jwtKeys) =>
  (await inspectText(text, { at: new Date(NOW), trust: { jwtKeys } })).tokens;

async function outcome(text: string, jwtKeys?: string[]) {
  const [report, ...others] = await found(text, jwtKeys);
  expect(others).toEqual([]);
  return [report.signature, report.verdict, ...codes(report)].join(' ');
}

describe.each([
  ['GZIP', gzipSync],
  ['DEF', deflateRawSync],
  ['DEF', deflateSync],
])('claims under zip %s', (zip, pack) => {
  const token = hs256({ zip }, pack(json(live)));

  test('are read, and expire', async () => {
    expect(await outcome(token)).toBe('valid valid compressed');
    expect(await inspect(token, NOW + 60_000, trust)).toMatchObject({ verdict: 'expired', claims: live });
  });

  test('stay readable when issued again, tampered with or defused', async () => {
    const again = await reissue(decode(token), readSigningKey(SECRET), { now: NOW });
    expect(await outcome(again)).toBe('valid valid compressed');
    expect([again, tamper(decode(token)), defuse(token)].map((raw) => decode(raw).claims.sub)).toEqual(['ü', 'ü', 'ü']);
  });

  test('are not inflated past the limit', async () => {
    expect(await outcome(hs256({ zip }, pack(Buffer.alloc(20_000_000, 32))))).toBe('unverified invalid too-large');
  });
});

test.each([
  ['an unknown zip', hs256({ zip: 'BR' }), 'valid unverified no-claims compressed'],
  ['gzip with no zip header', hs256({}, gzipSync(json(live))), 'valid unverified no-claims'],
  [
    'gzip that is cut',
    hs256({ zip: 'GZIP' }, gzipSync(json(live)).subarray(0, 30)),
    'valid unverified no-claims compressed',
  ],
  ['a list of claims', hs256({}, json([live])), 'valid unverified no-claims'],
  ['a JWT inside', hs256({ cty: 'JWT' }, bytes(hs256({}))), 'valid unverified no-claims'],
  ['white space before the claims', hs256({}, bytes('\n {"exp":1}')), 'valid expired expired'],
  ['a byte-order mark', hs256({}, bytes('\uFEFF{}')), 'valid unverified ambiguous-json'],
  ['Windows-1251', hs256({}, bytes('{"sub":"', [0xc8, 0xe2], '"}')), 'valid unverified ambiguous-json'],
  ['a replacement character', hs256({}, json({ sub: '\uFFFD', note: '"a": "b":' })), 'valid valid'],
  ['two expiries', hs256({}, bytes(`{"exp":1,"\\u0065xp":${live.exp}}`)), 'valid unverified ambiguous-json'],
  ['two algorithms', hs256('{"alg":"none","alg":"HS256"}'), 'valid unverified ambiguous-json'],
  ['an unknown crit', hs256({ crit: ['x'], x: 1 }), 'valid unverified critical-header'],
  ...[[], 'x', [1], ['y'], ['alg'], ['x', 'x'], null].map((crit) => [
    `crit ${JSON.stringify(crit)}`,
    hs256({ crit, x: 1 }),
    'valid invalid bad-header',
  ]),
  ['b64 true', hs256({ crit: ['b64'], b64: true }), 'valid valid'],
  ['unencoded text', hs256({ crit: ['b64'], b64: false }, '$ 02, or so'), 'valid unverified unencoded no-claims'],
  ['unencoded claims', hs256({ b64: false, crit: ['b64'] }, '{"exp":1}'), 'valid expired expired unencoded'],
  ['a detached payload', hs256({}).replace(/\..*\./, '..'), 'unverified unverified detached'],
  ['an empty payload', hs256({}, ''), 'valid unverified no-claims'],
  [".NET's alg", hs256({ alg: 'http://www.w3.org/2001/04/xmldsig-more#hmac-sha256' }), 'valid valid alg-uri'],
  ['padding', `${hs256({})}=`, 'valid valid not-base64url'],
  ['too much padding', `${hs256({})}==`, 'invalid invalid damaged'],
])('a token with %s', async (_, token, expected) => {
  expect(await outcome(token)).toBe(expected);
});

test("a stranger's token is not made valid by calling it a DPoP proof", async () => {
  const header = { alg: 'ES512', typ: 'dpop+jwt', jwk: ec.publicKey.export({ format: 'jwk' }) };
  const proof = { jti: 'a', htm: 'GET', htu: 'https://api.example/', iat: NOW / 1000 };
  const signed = (claims: object) => new CompactSign(json(claims)).setProtectedHeader(header).sign(ec.privateKey);
  expect(await outcome(await signed(proof))).toBe('valid valid');
  expect(await outcome(await signed({ ...proof, sub: 'admin' }))).toBe('valid unverified self-signed');
});

test('a Microsoft Graph token is checked over the hash of its nonce', async () => {
  const head = (nonce: string) => segment({ typ: 'JWT', nonce, alg: 'RS256' });
  const claims = segment({ ...live, iss: 'https://sts.windows.net/tenant/' });
  const hashed = head(createHash('sha256').update('n-1').digest('base64url'));
  const signature = sign('sha256', bytes(`${hashed}.${claims}`), rsa.privateKey).toString('base64url');
  const token = (nonce: string) => `${head(nonce)}.${claims}.${signature}`;
  expect(await outcome(token('n-1'), [pemOf(rsa)])).toBe('valid unverified graph-nonce');
  expect(await outcome(token('n-1'), [])).toBe('unverified unverified no-key graph-nonce');
  expect(await outcome(token('n-2'), [pemOf(rsa)])).toBe('invalid invalid bad-signature');
});

describe('a JWS in JSON, in the kinds of RFC 7520', () => {
  const flattened = (header: object | null, unprotected?: object, payload = json(live)) => {
    const signer = new FlattenedSign(payload);
    if (header) signer.setProtectedHeader(header);
    return (unprotected ? signer.setUnprotectedHeader(unprotected) : signer).sign(secret);
  };
  const general = ({ payload, ...one }) => ({ payload, signatures: [one] });
  const HS256 = { alg: 'HS256' };

  test.each([
    ['protected', () => flattened(HS256), 'valid valid'],
    ['partly protected', () => flattened(HS256, { kid: 'a', jwk: { x5c: ['}'] } }), 'valid valid unsigned-header'],
    ['unprotected', () => flattened(null, HS256), 'valid valid unsigned-header'],
    ['over text', () => flattened(HS256, undefined, bytes('It’s text')), 'valid unverified no-claims'],
    ['detached', async () => ({ ...(await flattened(HS256)), payload: undefined }), 'unverified unverified detached'],
    ['changed', async () => ({ ...(await flattened(HS256)), payload: segment({}) }), 'invalid invalid bad-signature'],
    ['cut', async () => ({ ...(await flattened(HS256)), signature: 'abcd' }), 'invalid invalid damaged'],
    [
      'with two algs',
      async () => ({ ...(await flattened(HS256)), header: HS256 }),
      'valid invalid bad-header unsigned-header',
    ],
    ['with zip added', () => flattened(HS256, { zip: 'DEF' }), 'valid invalid bad-header unsigned-header'],
  ])('%s', async (_, make, expected) => {
    const jws = await make();
    for (const text of [JSON.stringify(jws), JSON.stringify(general(jws), null, 2)]) {
      expect(await outcome(text)).toBe(expected);
      expect(await outcome(`12:00 POST ${JSON.stringify({ id: 1, body: text })}`)).toBe(expected);
    }
  });

  test('folded over lines, as the RFC prints it', async () => {
    const text = JSON.stringify(await flattened(HS256), null, 2).replace(/[\w-]{20}/g, '$&\r\n      ');
    expect(await outcome(text)).toBe('valid valid not-base64url');
  });

  test('one good signature of several is enough, and the report says which', async () => {
    const signer = new GeneralSign(json(live));
    signer.addSignature(rsa.privateKey).setProtectedHeader({ alg: 'RS256' });
    signer.addSignature(ec.privateKey).setUnprotectedHeader({ alg: 'ES512' });
    signer.addSignature(secret).setProtectedHeader(HS256);
    const jws = await signer.sign();
    const [report] = await found(JSON.stringify(jws));
    expect(report).toMatchObject({ verdict: 'valid', header: HS256, scheme: 'HS256', claims: live });
    expect(report.findings[0].message).toContain('Of its 3 signatures, your keys confirm number 3.');
    const [all] = await found(JSON.stringify(jws), [pemOf(rsa), pemOf(ec), SECRET]);
    expect(all.findings.at(-1).message).toContain('number 1, number 2, number 3');
    expect(await outcome(JSON.stringify({ ...jws, payload: segment({}) }))).toMatch(/^invalid invalid/);

    const strangers = { protected: segment({ ...HS256, zip: 'DEF' }), signature: jws.signatures[2].signature };
    const withFirst = (...first: object[]) => JSON.stringify({ ...jws, signatures: [...first, ...jws.signatures] });
    expect(await outcome(withFirst(strangers))).toBe('invalid invalid damaged');
    expect(await outcome(withFirst(...Array(14).fill(jws.signatures[0])))).toBe('unverified invalid too-large');
  });

  test('stays JSON when issued again, tampered with or defused', async () => {
    const raw = JSON.stringify(general(await flattened(HS256, { kid: 'a' })));
    const texts = [await reissue(decode(raw), readSigningKey(SECRET), { now: NOW }), tamper(decode(raw)), defuse(raw)];
    expect(texts.map((text) => JSON.parse(text).signatures.length)).toEqual([1, 1, 1]);
    expect(await Promise.all(texts.map((text) => outcome(text)))).toEqual([
      'valid valid',
      'invalid invalid bad-signature unsigned-header',
      'none invalid redacted',
    ]);
  });

  test('a JWE is named, and a JWS dressed as one is no token', async () => {
    const jwe = new FlattenedEncrypt(secret).setProtectedHeader({ alg: 'dir', enc: 'A256GCM' });
    expect(await outcome(JSON.stringify(await jwe.encrypt(Buffer.alloc(32, 1))))).toBe(
      'unverified unverified encrypted',
    );
    const { payload, signature, protected: head } = await flattened(HS256);
    expect(await found(JSON.stringify({ protected: head, ciphertext: payload, tag: signature }))).toEqual([]);
  });

  test('other JSON with such members hides no token', async () => {
    const token = hs256({});
    const texts = [
      { payload: token, signature: 'abcd' },
      { header: { a: token }, signature: '' },
    ];
    for (const text of texts) expect(await found(JSON.stringify(text))).toMatchObject([{ raw: token }]);
  });
});

test.each([
  'eyJ7S_zG.eyJH0-Z.HX4w-7v',
  segment({ alg: 'sha1', page: 2 }),
  `${segment({ user: 1 })}.Zm9vYg.${'a'.repeat(27)}`,
])('the opaque value %s is no token', async (value) => {
  expect(await found(`X-Value: ${value}`)).toEqual([]);
});

test('an Arianee token with two expiries is not valid', async () => {
  const claims = `{"iss":"${wallet.address}","exp":1,"exp":${live.exp}}`;
  const signed = `${segment({ typ: 'JWT', alg: 'ETH' })}.${segment(claims)}`;
  expect(await outcome(`${signed}.${wallet.signMessageSync(signed)}`)).toBe('valid unverified ambiguous-json');
});
