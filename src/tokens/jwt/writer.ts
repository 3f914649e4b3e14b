import type { ExactClaims } from '../claims.ts';
import { encodeBase64Url, randomId } from '../encoding/base64.ts';
import { readJsonObject, stringifyExact } from '../encoding/json.ts';
import { TokenError } from '../errors.ts';
import {
  type ClaimsEdit,
  choicesOf,
  keyOf,
  notSignedByKey,
  nudged,
  type Options,
  type TokenWriter,
} from '../format.ts';
import { publicPart } from '../key/jwk.ts';
import { refuseErrors } from '../verdict.ts';
import type { JwtToken } from './decode.ts';
import { packClaims } from './payload.ts';
import { claimFindings } from './rules.ts';
import { asJsonForm } from './serialization.ts';
import { AUTO, chooseKey, keyKindOf, signingInput, signJws } from './sign.ts';
import { ALGORITHMS, fits, isSignedBy } from './signature.ts';

const RSA_SIGNATURE_BYTES = 256;

const isSigned = ({ payload, alg }: JwtToken): boolean => payload.content === 'claims' && alg.toLowerCase() !== 'none';

/** Writing an SD-JWT anew would take its holder's key too. In JSON, its issuer's part is a JWS like any other. */
const isReadOnly = ({ type, jsonForm }: JwtToken): boolean => type === 'sd-jwt' && !jsonForm;

const inFormOf = ({ jsonForm }: JwtToken, compact: string): string =>
  jsonForm ? asJsonForm(compact, jsonForm) : compact;

/** We write every payload in base64url, so a header must not say otherwise. */
function withoutB64({ b64: _b64, crit, ...header }: ExactClaims): ExactClaims {
  const others = Array.isArray(crit) ? crit.filter((name) => name !== 'b64') : [];
  return others.length > 0 ? { ...header, crit: others } : header;
}

function extraHeader({ header = '{}', kid }: Options): ExactClaims {
  const { value, damage } = readJsonObject(header);
  if (damage) throw new TokenError('bad-option', 'The header must be a JSON object, such as {"typ":"at+jwt"}.');
  if ('alg' in value)
    throw new TokenError('bad-option', 'Leave alg out of the header, and set it with its own option.');
  if (value.b64 === false) throw new TokenError('bad-option', 'A JWT may not have b64 false. Leave it out.');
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
  examples: [
    '--claims claims.json --alg HS256',
    '--claim sub=user-1 --cnf-key-file holder.pem',
    '--type dpop --claim htm=GET --claim htu=https://api.example/me',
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
    const claims = isProof ? { jti: randomId(), ...given } : given;
    const extra = extraHeader(options);
    refuseErrors(claimFindings(claims, isProof ? 'dpop' : null));
    if (options.alg === 'none') {
      if (isProof) throw new TokenError('bad-option', 'A DPoP proof must be signed. Choose another algorithm.');
      return `${signingInput({ alg: 'none', typ: 'JWT', ...extra }, claims)}.`;
    }
    const choice = chooseKey(keyOf(signer), options.alg, isProof, extra.kid);
    const { jwk, alg } = choice;
    const header = isProof
      ? { ...extra, typ: 'dpop+jwt', alg, jwk: publicPart(jwk) }
      : { alg, typ: 'JWT', ...(jwk.kid !== undefined && { kid: jwk.kid }), ...extra };
    return signJws(header, claims, choice);
  },

  optionsOf({ type, alg, exactHeader }) {
    const { alg: _alg, enc: _enc, jwk: _jwk, kid, typ, ...others } = withoutB64(exactHeader);
    const header = typ === undefined || typ === 'JWT' || type !== null ? others : { typ, ...others };
    return {
      type: type === 'dpop' ? 'dpop' : 'jwt',
      alg: ALGORITHMS.has(alg) || alg === 'none' ? alg : AUTO,
      ...(typeof kid === 'string' && { kid }),
      ...(Object.keys(header).length > 0 && { header: stringifyExact(header) }),
    };
  },

  async reissue(token, key, { claimsFor }) {
    const { alg, type, exactHeader, segments, signatures } = token;
    if (isReadOnly(token))
      throw new TokenError('unsupported', 'An SD-JWT is read, and never written. Get one from its issuer.');
    const signed = { alg, text: `${segments[0]}.${segments[1]}`, signature: signatures[0].bytes };
    const canSignAll = isSigned(token) && signatures.length === 1 && exactHeader.b64 !== false;
    for (const jwk of canSignAll ? key.readings.filter((reading) => fits(reading, alg)) : []) {
      if (!(await isSignedBy(signed, jwk).catch(() => false))) continue;
      const claims = { ...claimsFor(token), ...(type === 'dpop' && { jti: randomId() }) };
      return inFormOf(token, await signJws(exactHeader, claims, { jwk, alg }));
    }
    throw notSignedByKey();
  },

  tamper(token) {
    const { exact, exactHeader, segments, signatures, jsonForm } = token;
    if (!isSigned(token) || isReadOnly(token) || exactHeader.b64 === false) return null;
    const claims = nudged(exact, { tampered: exact.tampered !== true });
    const payload = encodeBase64Url(packClaims(claims, signatures[0].protectedHeader));
    return jsonForm ? stringifyExact({ ...jsonForm.json, payload }) : `${segments[0]}.${payload}.${segments[2]}`;
  },
};

/** Of several signatures, only the first one's header stays. */
export function defuse(token: JwtToken, clean: ClaimsEdit): string | null {
  if (!isSigned(token)) return null;
  const blank = new Uint8Array(ALGORITHMS.get(token.alg)?.signatureBytes ?? RSA_SIGNATURE_BYTES);
  const header = token.exactHeader.b64 === false ? withoutB64(token.exactHeader) : token.exactHeader;
  return inFormOf(token, `${signingInput(clean(header), clean(token.exact))}.${encodeBase64Url(blank)}`);
}
