import { createHash } from 'node:crypto';
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { jwt, NOON } from '../traffic/tokens.ts';
import { call, diagnose } from './exchanges.ts';

const [own, other] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
const bound = jwt({ cnf: { jkt: await calculateJwkThumbprint(own.publicKey) } });
const hash = (token: string) => createHash('sha256').update(token).digest('base64url');

const proof = async (claims = {}, { publicKey, privateKey } = own) =>
  new SignJWT({ jti: '1', htm: 'GET', htu: 'https://api.example/me', iat: NOON / 1000, ath: hash(bound), ...claims })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
    .sign(privateKey);
const sent = (DPoP: string, Authorization = `DPoP ${bound}`) => ({ Authorization, DPoP });
const good = await proof();

test.each([
  [[], sent(good)],
  [[], sent(await proof({ ath: hash('opaque') }), 'DPoP opaque')],
  [[], sent(await proof({ ath: undefined }), 'Basic YTpi')],
  [['dpop-method'], sent(await proof({ htm: 'POST' }))],
  [['dpop-url'], sent(await proof({ htu: 'https://api.example/you' }))],
  [['dpop-token'], sent(await proof({ ath: hash('another') }))],
  [['dpop-wrong-key'], sent(await proof({}, other))],
  [['dpop-stale'], sent(await proof({ iat: NOON / 1000 - 600 }))],
  [['dpop-scheme'], sent(good, `Bearer ${bound}`)],
  [['dpop-multiple'], sent(`${good}, ${await proof({ jti: '2' })}`)],
  [['dpop-invalid'], sent(jwt())],
  [['dpop-missing'], { Authorization: `DPoP ${bound}` }],
  [['token-invalid'], sent(good.slice(0, -10))],
])('finds %j (%#)', async (codes, headers) => {
  expect((await diagnose(call({ url: 'https://api.example/me?page=2', headers }))).codes).toEqual(codes);
});

test.each([
  { answer: { 'WWW-Authenticate': 'DPoP error="use_dpop_nonce"' } },
  { status: 400, body: '{"error":"use_dpop_nonce"}' },
])('knows the demand for a nonce (%#)', async (response) => {
  expect((await diagnose(call({ headers: sent(good), ...response }))).refusal).toContain('DPoP-Nonce');
});
