// OAuth's DPoP (RFC 9449).
import { chooseKey, keyKindOf, signJws } from '../../tokens/jwt/sign.ts';
import { isJwk, publicPart, thumbprint } from '../../tokens/key/jwk.ts';
import { generateSigningKey, readSigningKey, type SigningKey } from '../../tokens/keys.ts';
import type { HttpRequest } from '../../traffic/exchange.ts';
import { headerValue, isNamed, withHeader } from '../../traffic/headers.ts';
import type { ProofKey, ProofRequest, ProofScheme } from '../scheme.ts';
import { createMemory, dpopFindings } from './check.ts';
import { accessTokenIn } from './placement.ts';
import { bindingOf, demandsNonce, proofClaims } from './proof.ts';

/** `alg` is the key's usual one by default. */
export async function signDpopProof(key: SigningKey, request: ProofRequest & { alg?: string }): Promise<string> {
  const choice = chooseKey(key, request.alg, true);
  return signJws({ typ: 'dpop+jwt', alg: choice.alg, jwk: publicPart(choice.jwk) }, proofClaims(request), choice);
}

/** The `cnf.jkt` that binds an access token to this key's proofs. */
export const thumbprintOf = (key: SigningKey, alg?: string): string => thumbprint(chooseKey(key, alg, true).jwk);

export const generateProofKey = async (alg: string): Promise<SigningKey> =>
  readSigningKey(await generateSigningKey(keyKindOf(alg)));

function proofKeyOf(key: SigningKey, alg: string | undefined): ProofKey {
  const jkt = thumbprintOf(key, alg);
  return { id: jkt, cnf: { jkt }, prove: (request) => signDpopProof(key, { ...request, alg }) };
}

/** It may be opaque, and so none of the tokens that we read. */
function coveredToken({ headers }: HttpRequest): string | null {
  return accessTokenIn(headerValue(headers, 'authorization'));
}

export const dpop: ProofScheme = {
  proofName: 'DPoP proof',
  perRequest: true,

  bindingOf,
  isProof: ({ type }, at) => (at ? at.place === 'header' && at.name.toLowerCase() === 'dpop' : type === 'dpop'),
  demandOf(request, access, [proof]) {
    const token = access.find(({ raw }) => raw === coveredToken(request));
    const binding = token && bindingOf(token);
    if (!proof && !binding) return null;
    const { header, claims } = proof ?? {};
    return {
      keyId: binding?.keyId ?? (isJwk(header?.jwk) ? thumbprint(header.jwk) : null),
      ttlMs: null,
      token: binding ? token : null,
      isBound: !!binding || /^\s*dpop /i.test(headerValue(request.headers, 'authorization') ?? ''),
      nonce: typeof claims?.nonce === 'string' ? claims.nonce : undefined,
    };
  },

  keyFrom(key, algorithm) {
    try {
      return proofKeyOf(key, algorithm);
    } catch {
      return null;
    }
  },
  newKey: async (algorithm = 'ES256') => proofKeyOf(await generateProofKey(algorithm), algorithm),
  describeMismatch: (named) => `The key does not match the request, whose DPoP key has the thumbprint ${named}.`,
  nonce: { isDemanded: demandsNonce, header: 'DPoP-Nonce' },

  coveredToken,
  withProof: (request, proof) => withHeader(request, 'DPoP', proof),
  withoutProof: (request) => ({ ...request, headers: request.headers.filter((header) => !isNamed(header, 'dpop')) }),

  check: async (context) => ({ findings: dpopFindings(context) }),
  createMemory,
  minorFaults: ['dpop-stale', 'dpop-htu-query'],
};
