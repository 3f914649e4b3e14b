import { secp256k1 } from '@noble/curves/secp256k1.js';
import type { ExactClaims } from '../claims.ts';
import { encodeBase64Url } from '../encoding/base64.ts';
import { jsonBytes } from '../encoding/segment.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { messageOf, TokenError } from '../errors.ts';
import { type Key, memberBytes } from '../key/jwk.ts';
import { describeKey, type KeyKind, kindOf, type SigningKey } from '../keys.ts';
import { packClaims } from './payload.ts';
import { ALGORITHMS, fits } from './signature.ts';

export const AUTO = 'auto';

export interface Choice {
  jwk: Key;
  alg: string;
}

export const encodeSegment = (json: ExactClaims): string => encodeBase64Url(jsonBytes(json));

/** The header and the claims of a JWS, as its signature covers them. */
export const signingInput = (header: ExactClaims, claims: ExactClaims): string =>
  `${encodeSegment(header)}.${encodeBase64Url(packClaims(claims, header))}`;

export function keyKindOf(alg: string): KeyKind {
  const algorithm = ALGORITHMS.get(alg);
  if (algorithm) return kindOf(algorithm);
  throw new TokenError('unsupported', `The algorithm must be one of ${[...ALGORITHMS.keys()].join(', ')}.`);
}

/** The reading of the key that signs the algorithm; with none or `auto`, the first reading and its usual algorithm. */
export function chooseKey(key: SigningKey, asked: string | undefined, isProof: boolean, kid?: unknown): Choice {
  const wanted = asked === AUTO ? undefined : asked;
  const readings = key.readings.filter(({ kty }) => !isProof || kty !== 'oct');
  const named = readings.filter((jwk) => jwk.kid !== undefined && jwk.kid === kid);
  for (const jwk of named.length > 0 ? named : readings) {
    const alg = (wanted ? [wanted] : [...ALGORITHMS.keys()]).find((name) => fits(jwk, name));
    if (alg) return { jwk, alg };
  }
  const kind = wanted && keyKindOf(wanted);
  const need =
    isProof && (!kind || kind === 'secret')
      ? 'A DPoP proof needs a private key and an algorithm other than HS.'
      : `${wanted ?? 'A JWT'} needs a signing key${kind ? ` of kind ${kind}` : ''} that allows it.`;
  throw new TokenError('bad-key', `${need} The key given reads as ${describeKey(key)}.`);
}

export async function signJws(header: ExactClaims, claims: ExactClaims, { jwk, alg }: Choice): Promise<string> {
  if (alg === 'ES256K') {
    const signed = signingInput({ ...header, alg }, claims);
    return `${signed}.${encodeBase64Url(secp256k1.sign(encodeUtf8(signed), memberBytes(jwk.d)))}`;
  }
  const { CompactSign, errors, importJWK } = await import('jose');
  const { key_ops: _operations, alg: _alg, ...material } = jwk;
  try {
    const crit = Object.fromEntries([header.crit ?? []].flat().map((name) => [name, true]));
    const signer = new CompactSign(packClaims(claims, header)).setProtectedHeader({ ...header, alg });
    return await signer.sign(await importJWK(material, alg), { crit });
  } catch (cause) {
    const reason = messageOf(cause);
    throw cause instanceof errors.JWSInvalid
      ? new TokenError('bad-option', `The header is not allowed: ${reason}. Change it.`)
      : new TokenError('bad-key', `${alg} cannot be signed with this key and header: ${reason}. Use another.`);
  }
}
