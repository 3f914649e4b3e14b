import type { ExactClaims } from '../claims.ts';
import { encodeBase64Url } from '../encoding/base64.ts';
import { readJsonObject, stringifyExact } from '../encoding/json.ts';
import { TokenError } from '../errors.ts';
import { publicPart } from '../key/jwk.ts';
import { refuseErrors } from '../proof.ts';
import { choicesOf, keyOf, notSignedByKey, nudged, type Options, type TokenWriter } from '../writer.ts';
import { ALGORITHMS, fits } from './algorithms.ts';
import type { JwtToken } from './decode.ts';
import { newProofId, PROOF_TYP } from './proof.ts';
import { AUTO, chooseKey, encodeSegment, keyKindOf, signJws } from './sign.ts';
import { isSignedBy } from './signature.ts';
import { claimFindings } from './verify.ts';

const RSA_SIGNATURE_BYTES = 256;

const isSigned = ({ hasClaims, alg }: JwtToken): boolean => hasClaims && alg.toLowerCase() !== 'none';

function extraHeader({ header = '{}', kid }: Options): ExactClaims {
  const { value, damage } = readJsonObject(header);
  if (damage) throw new TokenError('bad-option', 'The header must be a JSON object, such as {"typ":"at+jwt"}.');
  if ('alg' in value)
    throw new TokenError('bad-option', 'Leave alg out of the header, and set it with its own option.');
  return { ...value, ...(kid !== undefined && { kid }) };
}

export const writer: TokenWriter<JwtToken> = {
  options: [
    { name: 'type', label: 'Type', choices: { jwt: 'JWT', dpop: 'DPoP proof' }, default: 'jwt' },
    {
      name: 'alg',
      label: 'Algorithm',
      choices: { [AUTO]: "the key's usual one", ...choicesOf(ALGORITHMS.keys()), none: 'none (unsigned)' },
      default: AUTO,
    },
    { name: 'kid', label: 'Key id' },
    { name: 'header', label: 'More header members, as JSON' },
  ],
  template: ({ type }): ExactClaims =>
    type === 'dpop'
      ? { htm: 'GET', htu: 'https://api.example/resource' }
      : { iss: 'https://issuer.example', sub: 'user-1', aud: 'https://api.example' },
  clock: ({ type }) => ({ issued: 'iat', expires: 'exp', ...(type === 'dpop' && { lifeMs: null }) }),
  keyKind: ({ alg = AUTO }) => (alg === 'none' ? null : keyKindOf(alg === AUTO ? 'ES256' : alg)),
  walletCanSign: () => false,

  async sign(given, options, signer) {
    const isProof = options.type === 'dpop';
    const claims = isProof ? { jti: newProofId(), ...given } : given;
    const extra = extraHeader(options);
    refuseErrors(claimFindings({ exact: claims, exactHeader: extra, type: isProof ? 'dpop' : null, hasClaims: true }));
    if (options.alg === 'none') {
      if (isProof) throw new TokenError('bad-option', 'A DPoP proof must be signed. Choose another algorithm.');
      return `${encodeSegment({ alg: 'none', typ: 'JWT', ...extra })}.${encodeSegment(claims)}.`;
    }
    const choice = chooseKey(keyOf(signer), options.alg, isProof, extra.kid);
    const { jwk, alg } = choice;
    const header = isProof
      ? { ...extra, typ: PROOF_TYP, alg, jwk: publicPart(jwk) }
      : { alg, typ: 'JWT', ...(jwk.kid !== undefined && { kid: jwk.kid }), ...extra };
    return signJws(header, claims, choice);
  },

  optionsOf({ type, alg, exactHeader: { alg: _alg, enc: _enc, jwk: _jwk, kid, typ, ...others } }) {
    const header = typ === undefined || typ === 'JWT' || type === 'dpop' ? others : { typ, ...others };
    return {
      type: type === 'dpop' ? 'dpop' : 'jwt',
      alg: ALGORITHMS.has(alg) || alg === 'none' ? alg : AUTO,
      ...(typeof kid === 'string' && { kid }),
      ...(Object.keys(header).length > 0 && { header: stringifyExact(header) }),
    };
  },

  async reissue(token, key, { claimsFor }) {
    const { alg, type, exactHeader } = token;
    for (const jwk of isSigned(token) ? key.readings.filter((reading) => fits(reading, alg)) : []) {
      if (!(await isSignedBy(token, jwk).catch(() => false))) continue;
      return signJws(exactHeader, { ...claimsFor(token), ...(type === 'dpop' && { jti: newProofId() }) }, { jwk, alg });
    }
    throw notSignedByKey();
  },

  tamper(token) {
    const [header, , signature] = token.segments;
    const claims = nudged(token.exact, { tampered: token.exact.tampered !== true });
    return isSigned(token) ? `${header}.${encodeSegment(claims)}.${signature}` : null;
  },

  defuse(token, clean) {
    const blank = new Uint8Array(ALGORITHMS.get(token.alg)?.signatureBytes ?? RSA_SIGNATURE_BYTES);
    const [header, claims] = [token.exactHeader, token.exact].map((json) => encodeSegment(clean(json)));
    return isSigned(token) ? `${header}.${claims}.${encodeBase64Url(blank)}` : null;
  },
};
