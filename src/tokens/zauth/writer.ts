import { ed25519 } from '@noble/curves/ed25519.js';
import { equalBytes } from '@noble/curves/utils.js';
import type { JWK } from 'jose';
import { type ExactClaims, mapValues } from '../claims.ts';
import { encodeBase64Url, encodePaddedBase64Url } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { choicesOf, keyOf, notSignedByKey, type Options, type TokenWriter } from '../format.ts';
import { memberBytes } from '../key/jwk.ts';
import { describeKey, readingsOf, type SigningKey } from '../keys.ts';
import { refuseErrors } from '../verdict.ts';
import { SIGNATURE_BYTES, type ZauthToken } from './decode.ts';
import { fieldsOf, TYPES, type ZauthType } from './fields.ts';
import { brokenRules } from './verify.ts';

const SAMPLE_UUID = '6f1c2b7e-4a3d-4e58-9b20-7c5d8e9f0a1b';
const SAMPLES: ExactClaims = { c: '1', r: '5eed' };
const YEAR_2100 = '4102444800';

const typeOf = (options: Options): ZauthType => TYPES.find(({ name }) => name === options.type) as ZauthType;

const fieldText = (claims: ExactClaims): string =>
  Object.entries(claims)
    .map(([name, value]) => `${name}=${value}`)
    .join('.');

const signText = (text: string, { d }: JWK): Uint8Array => ed25519.sign(encodeUtf8(text), memberBytes(d));

function join(signature: Uint8Array, text: string, wrapped: boolean, padded = true): string {
  const token = `${encodePaddedBase64Url(signature)}.${text}`;
  return wrapped ? (padded ? encodePaddedBase64Url : encodeBase64Url)(encodeUtf8(token)) : token;
}

const rewrite = ({ wrapped, raw }: ZauthToken, signature: Uint8Array, claims: ExactClaims): string =>
  join(signature, fieldText(claims), wrapped, raw.length % 4 === 0);

/** Of a file with several keys, the one that `k` counts to. */
function keyNumbered(key: SigningKey, k: number): JWK {
  const keys = readingsOf(key, 'Ed25519');
  const found = keys[keys.length === 1 ? 0 : k - 1];
  if (found) return found;
  const message =
    keys.length === 0
      ? `zauth needs an Ed25519 key: its own secret key file, a seed as 64 hex digits, PEM or JWK. The key given reads as ${describeKey(key)}.`
      : `The field k names key ${k}, but the file has ${keys.length}. Choose one of those.`;
  throw new TokenError('bad-key', message);
}

/** The type's fields as text, in the order that the server writes them. */
function inOrder(given: ExactClaims, { code, name: type }: ZauthType): ExactClaims {
  if (given.t !== undefined && given.t !== code) {
    throw new TokenError('bad-claims', `Type ${type} has t=${code}. Leave the field t out, or choose its type.`);
  }
  const names = fieldsOf(code).map(({ name }) => name);
  const strangers = Object.keys(given).filter((name) => !names.includes(name));
  if (strangers.length > 0) {
    const message = `Type ${type} must not have ${strangers.join(', ')}. Its fields are ${names.join(', ')}.`;
    throw new TokenError('bad-claims', message);
  }
  const all: ExactClaims = { v: 1, k: 1, d: -1, t: code, l: '', ...given };
  const present = Object.fromEntries(names.flatMap((name) => (all[name] === undefined ? [] : [[name, all[name]]])));
  return mapValues(present, (value) => (typeof value === 'object' ? '?' : String(value)));
}

export const writer: TokenWriter<ZauthToken> = {
  options: [
    { name: 'type', label: 'Type', choices: choicesOf(TYPES.map(({ name }) => name)), default: 'access' },
    { name: 'encoding', label: 'Encoding', choices: choicesOf(['plain', 'base64url']), default: 'plain' },
  ],
  examples: ['--claims fields.json --type user --expires-in never', '--public > public-keys.txt'],
  template(options) {
    const needed = typeOf(options).fields.filter(({ optional }) => !optional);
    const samples = needed.map(({ name, wanted }) => [name, wanted === 'a UUID' ? SAMPLE_UUID : SAMPLES[name]]);
    return { k: 1, ...Object.fromEntries(samples) };
  },
  clock: () => ({ expires: 'd' }),
  keyKind: () => 'Ed25519',
  walletCanSign: () => false,

  async sign(given, options, signer) {
    const claims = inOrder(given, typeOf(options));
    refuseErrors(brokenRules(claims));
    const text = fieldText(claims);
    return join(signText(text, keyNumbered(keyOf(signer), Number(claims.k))), text, options.encoding === 'base64url');
  },

  optionsOf: ({ type, wrapped }) => ({ ...(type && { type }), encoding: wrapped ? 'base64url' : 'plain' }),

  async reissue(token, key, { claimsFor }) {
    // Ed25519 is deterministic: the key that signed makes the same signature again.
    const own = readingsOf(key, 'Ed25519').find((jwk) => equalBytes(signText(token.signed, jwk), token.signature));
    if (!own) throw notSignedByKey();
    const claims = claimsFor(token);
    return rewrite(token, signText(fieldText(claims), own), claims);
  },

  tamper(token) {
    const d = String(token.exact.d);
    return rewrite(token, token.signature, { ...token.exact, d: /^\d+$/.test(d) ? BigInt(d) + 1n : YEAR_2100 });
  },
};

export const defuse = (token: ZauthToken): string => rewrite(token, new Uint8Array(SIGNATURE_BYTES), token.exact);
