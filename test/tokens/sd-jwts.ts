// SD-JWTs from @sd-jwt/core, and the parts for ones that it would not make.
import { createHash, generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import { SDJwtInstance } from '@sd-jwt/core';
import { segment } from './by-hand.ts';

export const [issuer, holder] = [1, 2].map(() => generateKeyPairSync('ec', { namedCurve: 'P-256' }));
export const issuerKey = issuer.publicKey.export({ type: 'spki', format: 'pem' }) as string;
export const cnf = { jwk: holder.publicKey.export({ format: 'jwk' }) };
export const BINDING = { aud: 'https://verifier.example', nonce: 'n-1', iat: 1_700_000_000 };

const signer = (key: KeyObject) => (data: string) =>
  sign('sha256', Buffer.from(data), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url');

export const library = (hashAlg = 'sha-256') =>
  new SDJwtInstance({
    hashAlg,
    hasher: (data, alg) => createHash(alg.replace('sha-', 'sha')).update(data).digest(),
    saltGenerator: () => randomBytes(16).toString('base64url'),
    signer: signer(issuer.privateKey),
    signAlg: 'ES256',
    kbSigner: signer(holder.privateKey),
    kbSignAlg: 'ES256',
  });

export const CLAIMS = {
  iss: 'https://issuer.example',
  cnf,
  given_name: 'Zoë',
  birthdate: '1990-01-01',
  address: { city: 'Tórshavn', country: 'FO' },
  nationalities: ['FO', 'DK'],
};
const FRAME = { _sd: ['given_name', 'birthdate'], address: { _sd: ['city'] }, nationalities: { _sd: [1] } };

export const issue = (hashAlg?: string) => library(hashAlg).issue(CLAIMS, FRAME);

/** All but the date of birth, with key binding. */
export const present = async (hashAlg?: string) =>
  library(hashAlg).present(
    await issue(hashAlg),
    { given_name: true, address: { city: true }, nationalities: { 1: true } },
    { kb: { payload: BINDING } },
  );

export const digest = (text: string) => createHash('sha256').update(text).digest('base64url');
export const disclosure = (...content: unknown[]) => segment([randomBytes(16).toString('base64url'), ...content]);

export function signed(header: object, claims: object | string, key = issuer.privateKey) {
  const input = `${segment({ alg: 'ES256', ...header })}.${segment(claims)}`;
  return `${input}.${signer(key)(input)}`;
}

export const byHand = (claims: object | string, ...disclosures: string[]) =>
  `${[signed({ typ: 'dc+sd-jwt' }, claims), ...disclosures].join('~')}~`;

export const bound = (token: string, claims = {}, header = {}, key = holder.privateKey) =>
  token + signed({ typ: 'kb+jwt', ...header }, { ...BINDING, sd_hash: digest(token), ...claims }, key);
