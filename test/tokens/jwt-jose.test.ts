import { createHmac, createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { flattenedVerify, jwtVerify, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { verify } from '../../src/tokens/formats.ts';
import { judge } from '../../src/tokens/verdict.ts';
import { bytes, segment } from './by-hand.ts';
import { codes, NOW } from './samples.ts';

/** Where we say valid and jose refuses, by the warning that we then give. docs/formats.md lists these. */
const KNOWN = ['alg-uri', 'compressed', 'not-base64url'];

const now = NOW / 1000;
const secret = bytes('a shared secret of a decent length');
// A fixed key, so that the seed alone decides which tokens are tried.
const pkcs8 = Buffer.from(`302e020100300506032b657004220420${'07'.repeat(32)}`, 'hex');
const privateKey = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' });
const ed = { privateKey, publicKey: createPublicKey(privateKey) };
const pem = ed.publicKey.export({ type: 'spki', format: 'pem' });
const trust = { jwtKeys: [secret.toString(), pem] };
const mac = (key) => (data: Buffer) => createHmac('sha256', key).update(data).digest();

const mostly = (usual, ...odd) =>
  fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...odd) });
const seldom = (...odd) => mostly(undefined, ...odd);
// A start up to 30 s ahead is allowed on purpose, so no time here is in that span.
const time = (usual: number) =>
  mostly(
    usual,
    undefined,
    now,
    now - 1,
    now + 31,
    now + 0.0001 - 1,
    0,
    -1,
    NOW,
    `${usual}`,
    null,
    true,
    [usual],
    1e300,
  );

const signers = fc.oneof(
  { weight: 3, arbitrary: fc.constant(['HS256', mac(secret)]) },
  { weight: 3, arbitrary: fc.constant(['EdDSA', (data: Buffer) => sign(null, data, ed.privateKey)]) },
  fc.tuple(
    fc.constantFrom(
      'HS256',
      'hs256',
      'HS384',
      'none',
      'EdDSA',
      '',
      5,
      'http://www.w3.org/2001/04/xmldsig-more#hmac-sha256',
    ),
    fc.constantFrom(mac(secret), mac(pem), mac(pem.trim()), () => bytes()),
  ),
);
const headers = fc.record({
  crit: seldom([], ['b64'], ['b64', 'b64'], ['x'], ['b64', 'x'], ['alg'], [''], 'b64', null, {}),
  b64: seldom(true, false, 'false', 0, null),
  x: seldom(1),
  zip: seldom('DEF', 'GZIP', 1),
  typ: seldom('JWT', 'dpop+jwt', 7),
  kid: seldom('a', 7),
  enc: seldom('A256GCM', 1),
});
const payloads = fc
  .tuple(
    fc.record({ exp: time(now + 60), nbf: time(now - 60), iat: time(now - 60) }),
    mostly<(text: string) => Buffer>(
      (text) => bytes(text),
      (text) => deflateRawSync(text),
      (text) => bytes(`[${text}]`),
      (text) => bytes(` ${text}\n`),
      (text) => bytes(`\uFEFF${text}`),
      (text) => bytes(`${text}x`),
      (text) => bytes('{"a":"', [0xff], '",', text.slice(1)),
      (text) => bytes(`{"exp":1,${text.slice(1)}`),
      (text) => bytes(`${text.slice(0, -1)},"exp":1}`),
      (text) => bytes(`{"id":12345678901234567890,"__proto__":${text}}`),
      () => bytes('null'),
      () => bytes(),
    ),
  )
  .map(([claims, write]) => write(JSON.stringify(claims)));
const edits = fc.option(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...'A=.+/ _\n')), { freq: 2 });

const tokens = fc
  .tuple(signers, headers, payloads, mostly('base64url', 'base64', 'utf8'))
  .map(([[alg, signWith], header, payload, encoding]) => {
    const parts = [segment({ alg, ...header }), payload.toString(encoding)];
    return [...parts, signWith(bytes(parts.join('.'))).toString('base64url')];
  });

function edited(text: string, edit) {
  if (!edit) return text;
  const at = edit[0] % (text.length + 1);
  return text.slice(0, at) + edit[2] + text.slice(at + edit[1]);
}

const keyFor = ({ alg }) => (alg === 'EdDSA' ? ed.publicKey : secret);
const options = { currentDate: new Date(NOW) };

async function compare(texts: fc.Arbitrary<string>, check: (text: string) => Promise<unknown>) {
  let agreed = 0;
  const property = fc.asyncProperty(texts, async (text) => {
    const verified = await verify(text, trust);
    const report = verified && judge(verified, NOW);
    if (report?.verdict !== 'valid' || codes(report).some((code) => KNOWN.includes(code))) return;
    await check(text);
    agreed++;
  });
  await fc.assert(property, { numRuns: 1500, seed: 7515 });
  expect(agreed).toBeGreaterThan(50);
}

test('no compact token is valid that jose refuses', () =>
  compare(
    fc.tuple(tokens, edits).map(([parts, edit]) => edited(parts.join('.'), edit)),
    (text) => jwtVerify(text, keyFor, options),
  ));

test('no token in JSON is valid that jose refuses', () => {
  const header = seldom({ kid: 'b' }, { alg: 'HS256' }, { crit: ['x'] }, { b64: false }, { x: 2 }, [], null, 'a');
  const texts = fc
    .tuple(tokens, header, edits)
    .map(([[head, payload, signature], header, edit]) =>
      edited(JSON.stringify({ protected: head, header, payload, signature }), edit),
    );
  return compare(texts, async (text) => {
    const { payload } = await flattenedVerify(JSON.parse(text), (own, { header }) => keyFor({ ...header, ...own }));
    // jose has no JWT in JSON, so its checks of the claims run on an unsigned copy.
    UnsecuredJWT.decode(`${segment({ alg: 'none' })}.${bytes(payload).toString('base64url')}.`, options);
  });
});

test('a change to the header of one report does not reach the next token with that header', async () => {
  const signed = `${segment({ alg: 'HS256' })}.${segment({ sub: 'ann' })}`;
  const token = `${signed}.${mac(secret)(Buffer.from(signed)).toString('base64url')}`;
  Object.assign((await verify(token, trust)).header, { alg: 'none' });
  expect(await verify(token, trust)).toMatchObject({ header: { alg: 'HS256' }, signature: 'valid' });
});

test.each([0, 1, 2])('plain base64 in part %i of a token in JSON gets the warning', async (part) => {
  const parts = [{ alg: 'HS256', kid: 'ab' }, { sub: 'anna' }].map((json, at) =>
    bytes(JSON.stringify(json)).toString(at === part ? 'base64' : 'base64url'),
  );
  const signature = mac(secret)(bytes(parts.join('.'))).toString(part === 2 ? 'base64' : 'base64url');
  const text = JSON.stringify({ protected: parts[0], payload: parts[1], signature });
  expect(await verify(text, trust)).toMatchObject({ signature: 'valid' });
  expect(codes(await verify(text, trust))).toContain('not-base64url');
});
