import { bytesToHex, concatBytes } from '@noble/hashes/utils.js';
import { encode } from 'cborg';
import { type Exact, type ExactClaims, isClaims, mapValues } from '../claims.ts';
import { encodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { type ClaimsEdit, choicesOf, keyOf, type Options, type TokenWriter } from '../format.ts';
import { AUTO, chooseKey, keyKindOf } from '../jwt/sign.ts';
import type { SigningKey } from '../keys.ts';
import { refuseErrors } from '../verdict.ts';
import { bytesInText, toMap, writeClaims } from './claims.ts';
import { COSE_ALGORITHMS, type CoseAlgorithm, CWT_TAG, HEADER, signWith, TAGS, toBeSigned } from './cose.ts';
import { type CwtToken, decodeCwt, type Encoding } from './decode.ts';
import { claimFindings } from './verify.ts';

const ENCODERS: Record<Encoding, (bytes: Uint8Array) => string> = {
  base64url: encodeBase64Url,
  base64: encodeBase64,
  hex: bytesToHex,
};
const RSA_SIGNATURE_BYTES = 256;

const algorithmNamed = (name: unknown): CoseAlgorithm | undefined => COSE_ALGORITHMS.find((one) => one.name === name);

const join = (lead: Uint8Array, fields: unknown[], encoding: Encoding): string =>
  ENCODERS[encoding](concatBytes(lead, ...fields.map((field) => encode(field))));

/** CDNs take a secret as hex, so that reading of the key comes before the text itself. */
function chooseSigningKey({ readings }: SigningKey, { alg, kid }: Options) {
  const chosen = chooseKey({ readings }, algorithmNamed(alg)?.jose, false, kid);
  const fromHex = readings.find(({ foundAs }) => foundAs === 'decoded from hex');
  const jwk = chosen.jwk.kty === 'oct' && fromHex ? fromHex : chosen.jwk;
  return { jwk, algorithm: algorithmNamed(alg) ?? (algorithmNamed(chosen.alg) as CoseAlgorithm) };
}

export const writer: TokenWriter<CwtToken> = {
  options: [
    { name: 'type', label: 'Type', choices: { cat: 'Common Access Token', cwt: 'CWT' }, default: 'cwt' },
    {
      name: 'alg',
      label: 'Algorithm',
      choices: { [AUTO]: "the key's usual one", ...choicesOf(COSE_ALGORITHMS.map(({ name }) => name)) },
      default: AUTO,
    },
    { name: 'encoding', label: 'Encoding', choices: choicesOf(Object.keys(ENCODERS)), default: 'base64url' },
    { name: 'kid', label: 'Key id' },
  ],
  examples: [
    '--claim sub=user-1 --alg ES256',
    `--type cat --alg HS256 --kid key-1 --claim 'catu={"path":{"prefix-match":"/films/"}}'`,
  ],
  template: ({ type }): ExactClaims => ({
    iss: 'issuer.example',
    sub: 'user-1',
    ...(type === 'cat' && { catv: 1, catu: { path: { 'prefix-match': '/films/' } }, catm: ['GET', 'HEAD'] }),
  }),
  clock: () => ({ issued: 'iat', expires: 'exp' }),
  keyKind: ({ type, alg }) => keyKindOf(algorithmNamed(alg)?.jose ?? (type === 'cat' ? 'HS256' : 'ES256')),
  walletCanSign: () => false,

  async sign(given, options, signer) {
    const claims = options.type === 'cat' ? { catv: 1, ...given } : given;
    if (claims.cti !== undefined && !(typeof claims.cti === 'string' && bytesInText(`h'${claims.cti}'`))) {
      throw new TokenError('bad-claims', 'The claim cti must be bytes, written as hex in quotes, such as "0b71".');
    }
    const { jwk, algorithm } = chooseSigningKey(keyOf(signer), options);
    const { envelope, label } = algorithm;
    const [header, payload] = [writeClaims({ alg: label }, HEADER), writeClaims(claims)];
    const kid = options.kid ?? jwk.kid;
    const unprotected = new Map(kid === undefined ? [] : [[4, bytesInText(kid) ?? encodeUtf8(kid)]]);
    const signature = await signWith(algorithm, toBeSigned(envelope, header, payload), jwk).catch(() => {
      throw new TokenError('bad-key', `${algorithm.name} cannot be signed with this key. Use another.`);
    });
    const lead = Uint8Array.of(0xd8, CWT_TAG, 0xc0 + TAGS[envelope], 0x84);
    const token = join(lead, [header, unprotected, payload, signature], options.encoding as Encoding);
    // A claim can be given under its label too, so the rules are held to what was written.
    refuseErrors(claimFindings(decodeCwt(token)?.exact ?? {}));
    return token;
  },

  optionsOf: ({ type, algorithm, encoding, header }) => ({
    type: type ?? 'cwt',
    alg: algorithm?.name ?? AUTO,
    encoding,
    ...(typeof header?.kid === 'string' && { kid: header.kid }),
  }),
};

/** Bytes often spell text, such as another token, which their hex would hide from `clean`. */
function cleanBytes(value: Exact, name: string, clean: ClaimsEdit): Exact {
  if (Array.isArray(value)) return value.map((item) => cleanBytes(item, name, clean));
  if (isClaims(value)) return mapValues(value, (member, inner) => cleanBytes(member, inner, clean));
  const text = decodeUtf8(bytesInText(value) ?? new Uint8Array());
  if (!/^[\s!-~]{8}[\s!-~]*$/.test(text)) return value;
  const cleaned = clean({ [name]: text })[name];
  return `h'${bytesToHex(encodeUtf8(typeof cleaned === 'string' ? cleaned : ''))}'`;
}

export function defuse(token: CwtToken, cleanText: ClaimsEdit): string | null {
  // One wrong length can move the signature into a header or a claim, where it would be kept.
  if (token.damage) return null;
  const clean: ClaimsEdit = (claims) =>
    mapValues(cleanText(claims), (value, name) => cleanBytes(value, name, cleanText));
  const blank = new Uint8Array(token.algorithm?.signatureBytes ?? RSA_SIGNATURE_BYTES);
  const header = writeClaims(clean(token.protectedHeader), HEADER);
  const fields = [header, toMap(clean(token.unprotectedHeader), HEADER), writeClaims(clean(token.exact)), blank];
  return join(token.lead, fields, token.encoding);
}
