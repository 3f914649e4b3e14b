import { bytesToHex } from '@noble/hashes/utils.js';
import type { ExactClaims } from '../claims.ts';
import { encodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { jsonBytes } from '../encoding/segment.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { accountOf, signedByKey, signRecoverably } from '../ethereum/account.ts';
import { isAddress, sameAddress } from '../ethereum/address.ts';
import { recoverAtHand } from '../ethereum/fast-recover.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { type ClaimsEdit, choicesOf, notSignedByKey, nudged, type TokenWriter } from '../format.ts';
import { refuseErrors } from '../verdict.ts';
import type { ArianeeToken } from './decode.ts';
import { claimFindings, signerOf } from './verify.ts';

/** Plain base64 is padded, and one of the two parts nearly always shows it. */
const isUrlSafe = ({ segments: [header = '', payload = ''] }: ArianeeToken): boolean =>
  /[-_]/.test(header + payload) || header.length % 4 !== 0 || payload.length % 4 !== 0;

/** `header.payload` with other claims. */
function bodyWith(token: ArianeeToken, claims: ExactClaims): string {
  return `${token.segments[0]}.${(isUrlSafe(token) ? encodeBase64Url : encodeBase64)(jsonBytes(claims))}`;
}

const join = (prefix: string, body: string, signature: Uint8Array): string =>
  `${prefix}${body}.0x${bytesToHex(signature)}`;

export const writer: TokenWriter<ArianeeToken> = {
  options: [
    { name: 'alg', label: 'Algorithm name', choices: choicesOf(['secp256k1', 'ETH']), default: 'secp256k1' },
    {
      name: 'alphabet',
      label: 'Alphabet',
      choices: { base64: "base64 (Arianee's library)", base64url: 'base64url' },
      default: 'base64',
    },
    { name: 'prefix', label: 'Signed text before the header' },
  ],
  examples: ['--claim sub=certificate --claim subId=42 --claim network=mainnet', '--prefix "Sign in: "'],
  template: () => ({ sub: 'wallet' }),
  clock: () => ({ issued: 'iat', expires: 'exp' }),
  keyKind: () => 'secp256k1',
  walletCanSign: () => true,

  async sign(given, { alg = '', alphabet, prefix = '' }, signer) {
    const account = accountOf(signer);
    const claims = { iss: account.address, ...given };
    if (isAddress(claims.iss) && !sameAddress(claims.iss, account.address)) {
      const message = `The claim iss must be the signer's address, ${account.address}. Leave it out to have it filled in.`;
      throw new TokenError('bad-claims', message);
    }
    refuseErrors(claimFindings(claims));
    const encode = alphabet === 'base64url' ? encodeBase64Url : encodeBase64;
    const body = [{ typ: 'JWT', alg }, claims].map((part) => encode(jsonBytes(part))).join('.');
    return join(prefix, body, await signRecoverably(account, encodeUtf8(prefix + body)));
  },

  optionsOf: (token) => ({
    alg: String(token.header?.alg),
    alphabet: isUrlSafe(token) ? 'base64url' : 'base64',
    prefix: token.prefix,
  }),

  async reissue(token, key, { claimsFor, prefixes }) {
    const signed = [token.prefix, '', ...prefixes].find((text) =>
      signedByKey(signerOf(token, text, recoverAtHand), key),
    );
    if (signed === undefined) throw notSignedByKey();
    const body = bodyWith(token, claimsFor(token));
    return join(token.prefix, body, await accountOf(key).signMessage(encodeUtf8(signed + body)));
  },

  tamper(token) {
    const claims = nudged(token.exact, { tampered: token.exact.tampered !== true });
    return join(token.prefix, bodyWith(token, claims), token.signature);
  },
};

export const defuse = (token: ArianeeToken, clean: ClaimsEdit): string =>
  join(token.prefix, bodyWith(token, clean(token.exact)), new Uint8Array(SIGNATURE_BYTES));
