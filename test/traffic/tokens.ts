// One token of each form, the same in every run, so that a failure can be repeated.
import { createHash, createHmac } from 'node:crypto';
import { ed25519 } from '@noble/curves/ed25519.js';
import { privateKeyToAccount } from 'viem/accounts';
import { signEat } from '../../src/tokens/eat/sign.ts';
import { addressOf } from '../../src/tokens/ethereum/address.ts';
import { SPACE } from '../support/tokens.ts';

export const NOON = Date.UTC(2026, 0, 1, 12);
export const HOUR = 3_600_000;
export const SECRET = 'a secret of at least thirty-two bytes';

export const keyOf = (name: string) => new Uint8Array(createHash('sha256').update(name).digest());
export const account = privateKeyToAccount(`0x${Buffer.from(keyOf('issuer')).toString('hex')}`);
export const ZAUTH_KEYS = Buffer.from(ed25519.getPublicKey(keyOf('zauth'))).toString('base64');

const seconds = { iat: NOON / 1000, exp: (NOON + HOUR) / 1000 };
const encode = (value: object, encoding: BufferEncoding = 'base64url') =>
  Buffer.from(JSON.stringify(value)).toString(encoding);

export function jwt(claims = {}) {
  const signed = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode({ sub: 'ann', ...seconds, ...claims })}`;
  return `${signed}.${createHmac('sha256', SECRET).update(signed).digest('base64url')}`;
}

export const eat = (claims = {}) =>
  signEat({ type: 'client-signed', claims: { spc: SPACE, iat: NOON, exp: NOON + HOUR, ...claims } }, keyOf('issuer'));

export const locked = (cnf = {}) => eat({ cnf: { aek: addressOf(keyOf('ephemeral')), ...cnf } });

export const confirmation = (iat = NOON, key = 'ephemeral') =>
  signEat({ type: 'confirmation', claims: { iat, exp: iat + 60_000 } }, keyOf(key));

export async function ethauth(claims = {}) {
  const json = { app: 'shop', ...seconds, v: '1', ...claims };
  return `eth.${account.address.toLowerCase()}.${encode(json)}.${await account.signMessage({ message: JSON.stringify(json) })}`;
}

/** Its scope puts plus signs and slashes in the base64. The prefix is signed, but not returned. */
export async function arianee(claims = {}, prefix = '') {
  const payload = { iss: account.address, sub: 'wallet', scope: '???>>>~~~', ...seconds, ...claims };
  const signed = `${encode({ typ: 'JWT', alg: 'secp256k1' }, 'base64')}.${encode(payload, 'base64')}`;
  return `${signed}.${await account.signMessage({ message: prefix + signed })}`;
}

export function zauth(connection = '8875802285613998639') {
  const signed = `v=1.k=1.d=${seconds.exp}.t=a.l=.u=0b9f1c52-7a41-4c0e-9d1b-2f6f0f3a9e11.c=${connection}`;
  return `${Buffer.from(ed25519.sign(Buffer.from(signed), keyOf('zauth'))).toString('base64url')}==.${signed}`;
}

/** Two different tokens of each format. */
export const TOKENS = {
  eat: [locked(), confirmation()],
  ethauth: [await ethauth(), await ethauth({ app: 'other' })],
  arianee: [await arianee(), await arianee({ scope: '>>>???~~~ and more' })],
  zauth: [zauth(), zauth('12')],
  jwt: [jwt(), jwt({ sub: 'bob', ctx: { roles: [{ name: 'admin' }] } })],
};

export const wrap = (text: string, width: number, gap = '\n') =>
  text.match(new RegExp(`.{1,${width}}`, 'g'))?.join(gap) ?? '';
