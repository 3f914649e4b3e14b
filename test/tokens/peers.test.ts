import { createPublicKey, verify as verifyInNode } from 'node:crypto';
import { getBytes, keccak256, recoverAddress, verifyMessage, verifyTypedData, Wallet } from 'ethers';
import { calculateJwkThumbprint, EmbeddedJWK, exportJWK, generateKeyPair, importJWK, jwtVerify, SignJWT } from 'jose';
import { afterAll, describe, expect, test } from 'vitest';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { signDpopProof, thumbprintOf } from '../../src/schemes/dpop/scheme.ts';
import { decode } from '../../src/tokens/formats.ts';
import { ALGORITHMS } from '../../src/tokens/jwt/signature.ts';
import { generateSigningKey, readSigningKey, trustOf } from '../../src/tokens/keys.ts';
import { reissue, tamper } from '../../src/tokens/reissue.ts';
import { keyKindFor, sign, template } from '../../src/tokens/sign.ts';
import { ArianeeAccessToken, arianeeIssuer, elvClient, elvUtils, ethAuth, ethAuthToken, SPACE } from './peers.ts';
import { codes, inspect, key, keyText } from './samples.ts';

const { address } = new Wallet(keyText);
const TEXT = 'Café ☕ ~~~???>>>';

// The libraries read the real clock.
const inspectNow = (token: string, trust = {}) => inspect(token, Date.now(), trust);
const again = (token: string) => reissue(decode(token), key, { now: Date.now() });
function ours(format, options = {}, claims = {}, signer = key) {
  const draft = template(format, options);
  return sign({ ...draft, claims: { ...draft.claims, ...claims } }, signer);
}

describe('@eluvio/elv-client-js', async () => {
  const nowhere = await listenOnLoopback(0, (_, response) => void response.writeHead(404).end());
  afterAll(nowhere.close);
  const client = elvClient(keyText, `http://127.0.0.1:${nowhere.port}`);

  test('its client-signed token is valid here', async () => {
    const cnf = { aek: address, ttl: 30 };
    const token = await client.CreateFabricToken({ spec: { cnf }, context: { seat: 7 } });
    const claims = { adr: address, spc: SPACE, cnf, ctx: { seat: 7 } };
    expect(await inspectNow(token)).toMatchObject({ type: 'client-signed', verdict: 'valid', signer: address, claims });
    expect(elvUtils.DecodeSignedToken(await again(token)).payload).toMatchObject({ cnf, ctx: { seat: 7 } });
  });

  test('its signature over text outside ASCII is not EIP-191, and the report says so', async () => {
    const report = await inspectNow(await client.CreateFabricToken({ context: { TEXT } }));
    expect([report.verdict, codes(report)]).toEqual(['invalid', ['miscounted-message']]);
  });

  test('its editor-signed token is valid here', async () => {
    const { lib, qid } = template('eat', { type: 'editor-signed' }).claims;
    const token = await client.CreateSignedToken({ libraryId: lib, objectId: qid, duration: 60_000 });
    expect(await inspectNow(token)).toMatchObject({ type: 'editor-signed', verdict: 'valid', claims: { lib, qid } });
  });

  test('its legacy JSON token is valid here', async () => {
    const token = await client.authClient.GenerateAuthorizationToken({ noAuth: true });
    expect(await inspectNow(token)).toMatchObject({
      type: 'plain',
      verdict: 'valid',
      claims: { spc: SPACE, adr: address },
    });
  });

  test.each(['es256k', 'personal'])('it decodes ours, signed as %s', async (kind) => {
    const token = await ours('eat', { signature: kind }, { ctx: { TEXT } });
    const { payload, signature } = elvUtils.DecodeSignedToken(token);
    expect(payload).toEqual({ ...decode(token).claims, adr: address.toLowerCase() });
    const json = JSON.stringify({ ...payload, adr: Buffer.from(getBytes(address)).toString('base64') });
    const signer =
      kind === 'personal'
        ? verifyMessage(`Eluvio Content Fabric Access Token 1.0\n${json}`, signature)
        : recoverAddress(keccak256(elvUtils.FromB58(token.slice(6)).subarray(65)), signature);
    expect(signer).toBe(address);
  });
});

describe('@0xsequence/ethauth', () => {
  const claims = { app: TEXT, n: 7, typ: 'login', ogn: 'https://shop.example' };

  test('its token is valid here, and it accepts that token issued again', async () => {
    const token = await ethAuthToken(keyText, claims, '0x1234');
    const report = await inspectNow(token);
    expect(report).toMatchObject({ verdict: 'valid', signer: address, claims, header: { extra: '0x1234' } });
    expect(report.findings[0].message).toContain('ethauth.js accepts it');
    expect((await ethAuth.decodeProof(await again(token))).claims).toMatchObject(claims);
    await expect(ethAuth.decodeProof(tamper(decode(token)))).rejects.toThrow('signature is invalid');
  });

  test('it accepts our default scheme, and as the report says, no other', async () => {
    expect((await ethAuth.decodeProof(await ours('ethauth', {}, claims))).claims).toMatchObject(claims);
    for (const scheme of ['typed-data', 'old-domain', 'ethwebtoken']) {
      await expect(ethAuth.decodeProof(await ours('ethauth', { scheme }, claims))).rejects.toThrow('invalid');
    }
  });

  test('ethers agrees on typed data with a 64-bit nonce', async () => {
    const token = await ours('ethauth', { scheme: 'typed-data' }, { n: 2n ** 64n - 1n, typ: '' });
    const fields = Object.entries({ app: 'string', iat: 'int64', exp: 'int64', n: 'uint64', v: 'string' });
    const types = { Claims: fields.map(([name, type]) => ({ name, type })) };
    const { claims: read } = await inspectNow(token);
    expect(read.n).toBe('18446744073709551615');
    expect(verifyTypedData({ name: 'ETHAuth', version: '1' }, types, read, token.split('.')[3])).toBe(address);
  });

  test('a claim that it does not sign is flagged', async () => {
    const report = await inspectNow(await ethAuthToken(keyText, { app: 'Shop', admin: true }));
    expect([report.verdict, codes(report)]).toEqual(['unverified', ['unsigned-claim', 'scheme']]);
  });
});

describe('@arianee/arianee-access-token', () => {
  const issuer = arianeeIssuer(keyText);

  test.each([
    ['wallet', () => issuer.createWalletAccessToken({ note: TEXT })],
    ['certificate', () => issuer.createCertificateArianeeAccessToken(42, 'mainnet')],
    ['prefixed', () => issuer.createWalletAccessToken({}, 'Sign in. Thanks!\n')],
    ['milliseconds', () => issuer.createWalletAccessToken({ iat: Date.now(), exp: Date.now() + 60_000 })],
  ])('its %s token is valid here, and it accepts that token issued again', async (_, create) => {
    const token = await create();
    const { payload: claims } = ArianeeAccessToken.decodeJwt(token);
    expect(await inspectNow(token)).toMatchObject({ verdict: 'valid', signer: address, raw: token, claims });
    expect(ArianeeAccessToken.isArianeeAccessTokenValid(await again(token))).toBe(true);
    expect(ArianeeAccessToken.isArianeeAccessTokenValid(tamper(decode(token)))).toBe(false);
  });

  test.each([{}, { alg: 'ETH' }, { prefix: 'Hello\n' }])('it accepts ours with %j', async (options) => {
    const { payload } = ArianeeAccessToken.decodeJwt(await ours('arianee', options, { TEXT }));
    expect(payload).toMatchObject({ iss: address, TEXT });
  });
});

describe('jose', async () => {
  const rsa = await generateSigningKey('RSA');

  test.each([...ALGORITHMS.keys()].filter((alg) => alg !== 'ES256K'))('%s goes both ways', async (alg) => {
    const kind = keyKindFor(template('jwt', { alg }));
    const signer = readSigningKey(kind === 'RSA' ? rsa : await generateSigningKey(kind));
    const trust = trustOf(signer, true);
    const publicKey = await importJWK(JSON.parse(trust.jwtKeys[0]).keys[0], alg);
    expect((await jwtVerify(await ours('jwt', { alg }, { TEXT }, signer), publicKey)).payload.TEXT).toBe(TEXT);

    const theirs = await new SignJWT({ TEXT })
      .setProtectedHeader({ alg })
      .sign(await importJWK(signer.readings[0], alg));
    expect(await inspectNow(theirs, trust)).toMatchObject({ verdict: 'valid', scheme: alg, claims: { TEXT } });
    expect((await inspectNow(tamper(decode(theirs)), trust)).signature).toBe('invalid');
    expect((await inspectNow(theirs)).signature).toBe('unverified');
  });

  test('DPoP proofs go both ways', async () => {
    const request = { method: 'GET', url: 'https://api.example/me', accessToken: null, now: Date.now(), alg: 'ES256' };
    const { protectedHeader } = await jwtVerify(await signDpopProof(key, request), EmbeddedJWK, { typ: 'dpop+jwt' });
    expect(await calculateJwkThumbprint(protectedHeader.jwk)).toBe(thumbprintOf(key, 'ES256'));

    const { privateKey, publicKey } = await generateKeyPair('EdDSA');
    const withType = async (typ: string) =>
      new SignJWT({ jti: '1', htm: 'GET', htu: request.url })
        .setProtectedHeader({ alg: 'EdDSA', typ, jwk: await exportJWK(publicKey) })
        .setIssuedAt()
        .sign(privateKey);
    expect((await inspectNow(await withType('dpop+jwt'))).verdict).toBe('valid');
    // In any other token, a key of its own proves nothing.
    expect((await inspectNow(await withType('JWT'))).verdict).toBe('unverified');
  });
});

test('OpenSSL accepts our ES256K, which jose lacks, and our zauth', async () => {
  const keys = JSON.parse(trustOf(key).jwtKeys[0]).keys;
  const publicKey = (crv: string) => createPublicKey({ key: keys.find((jwk) => jwk.crv === crv), format: 'jwk' });
  const [header, payload, signature] = (await ours('jwt', { alg: 'ES256K' })).split('.');
  const ecdsa = { key: publicKey('secp256k1'), dsaEncoding: 'ieee-p1363' };
  expect(verifyInNode('sha256', Buffer.from(`${header}.${payload}`), ecdsa, Buffer.from(signature, 'base64url'))).toBe(
    true,
  );

  const [signed, ...fields] = (await ours('zauth')).split('.');
  expect(
    verifyInNode(null, Buffer.from(fields.join('.')), publicKey('Ed25519'), Buffer.from(signed, 'base64url')),
  ).toBe(true);
});
