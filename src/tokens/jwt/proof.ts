import { randomBytes } from '@noble/hashes/utils.js';
import { encodeBase64Url } from '../encoding/base64.ts';
import { publicPart, thumbprint } from '../key/jwk.ts';
import { generateSigningKey, readSigningKey, type SigningKey } from '../keys.ts';
import { accessTokenHash, targetUri } from './dpop.ts';
import { chooseKey, keyKindOf, signJws } from './sign.ts';

export interface ProofRequest {
  method: string;
  url: string;
  /** Null at a token endpoint. */
  accessToken: string | null;
  nonce?: string;
  now: number;
  /** The key's usual one by default. */
  alg?: string;
}

export const PROOF_TYP = 'dpop+jwt';

export const newProofId = (): string => encodeBase64Url(randomBytes(16));

/** A new DPoP proof (RFC 9449, section 4.2) for one request. */
export async function signDpopProof(key: SigningKey, request: ProofRequest): Promise<string> {
  const { method, url, accessToken, nonce, now } = request;
  const choice = chooseKey(key, request.alg, true);
  const claims = {
    jti: newProofId(),
    htm: method,
    htu: targetUri(url),
    iat: Math.floor(now / 1000),
    ...(accessToken !== null && { ath: accessTokenHash(accessToken) }),
    ...(nonce !== undefined && { nonce }),
  };
  return signJws({ typ: PROOF_TYP, alg: choice.alg, jwk: publicPart(choice.jwk) }, claims, choice);
}

/** The `cnf.jkt` that binds an access token to this key's proofs. */
export const thumbprintOf = (key: SigningKey, alg?: string): string => thumbprint(chooseKey(key, alg, true).jwk);

export const generateProofKey = async (alg: string): Promise<SigningKey> =>
  readSigningKey(await generateSigningKey(keyKindOf(alg)));
