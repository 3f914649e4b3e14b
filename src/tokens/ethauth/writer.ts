import { bytesToHex } from '@noble/hashes/utils.js';
import type { ExactClaims } from '../claims.ts';
import { encodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { jsonBytes } from '../encoding/segment.ts';
import { TokenError } from '../errors.ts';
import { type Account, accountOf, signedByKey } from '../ethereum/account.ts';
import { recoverAtHand } from '../ethereum/fast-recover.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { type ClaimsEdit, notSignedByKey, nudged, type TokenWriter } from '../format.ts';
import { refuseErrors } from '../verdict.ts';
import type { EthAuthToken } from './decode.ts';
import { claimsHash, METHODS, type SigningMethod, typedData } from './methods.ts';
import { claimFindings, keyMethod } from './verify.ts';

const hex = (bytes: Uint8Array): string => `0x${bytesToHex(bytes)}`;

function signClaims(claims: ExactClaims, method: SigningMethod, account: Account): Promise<Uint8Array> {
  const message = method.message(claimsHash(claims), jsonBytes(claims));
  return method.personal ? account.signMessage(message) : account.signTypedData(typedData(claims), message);
}

/** The token with other claims and another signature, in the same alphabet. */
function rewrite({ segments }: EthAuthToken, claims: ExactClaims, signature: Uint8Array, extra = segments[4]): string {
  const encode = /[+/=]/.test(segments[2] ?? '') ? encodeBase64 : encodeBase64Url;
  return ['eth', segments[1], encode(jsonBytes(claims)), hex(signature), ...(extra ? [extra] : [])].join('.');
}

export const writer: TokenWriter<EthAuthToken> = {
  options: [
    {
      name: 'scheme',
      label: 'Signature scheme',
      choices: Object.fromEntries(METHODS.map(({ name, label, usedBy }) => [name, `${label} (${usedBy})`])),
      default: 'personal',
    },
    { name: 'extra', label: 'Extra data after the signature, as 0x hex' },
  ],
  examples: ['--claim app=Shop --expires-in 1d', '--claim app=Shop --scheme typed-data'],
  template: ({ scheme }): ExactClaims => (scheme === 'ethwebtoken' ? { app: 'Example' } : { app: 'Example', v: '1' }),
  clock: () => ({ issued: 'iat', expires: 'exp' }),
  keyKind: () => 'secp256k1',
  walletCanSign: () => true,

  async sign(given, { scheme: name, extra }, signer) {
    const method = METHODS.find((known) => known.name === name) as SigningMethod;
    if (extra !== undefined && !/^0x(?:[0-9a-fA-F]{2})*$/.test(extra)) {
      throw new TokenError('bad-option', 'The extra data must be 0x and an even number of hex digits.');
    }
    // Its libraries set the version themselves, and refuse a token without it.
    const claims = name === 'ethwebtoken' || 'v' in given ? given : { ...given, v: '1' };
    refuseErrors(claimFindings(claims, method));
    const account = accountOf(signer);
    const signature = hex(await signClaims(claims, method, account));
    const parts = ['eth', account.address.toLowerCase(), encodeBase64Url(jsonBytes(claims)), signature];
    return [...parts, ...(extra ? [extra] : [])].join('.');
  },

  optionsOf(token) {
    const [scheme, extra] = [keyMethod(token, recoverAtHand)?.method.name, token.segments[4]];
    return { ...(scheme && { scheme }), ...(extra && { extra }) };
  },

  async reissue(token, key, { claimsFor }) {
    const found = keyMethod(token, recoverAtHand);
    if (!found || !signedByKey(found.signer, key)) throw notSignedByKey();
    const claims = claimsFor(token);
    return rewrite(token, claims, await signClaims(claims, found.method, accountOf(key)));
  },

  tamper: (token) =>
    rewrite(token, nudged(token.exact, { app: token.exact.app === 'App' ? 'Other' : 'App' }), token.signature),
};

export const defuse = (token: EthAuthToken, clean: ClaimsEdit): string =>
  rewrite(token, clean(token.exact), new Uint8Array(SIGNATURE_BYTES), '');
