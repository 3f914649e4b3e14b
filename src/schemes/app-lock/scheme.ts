// Eluvio's app lock.
import { decodeEat } from '../../tokens/eat/decode.ts';
import { signEat } from '../../tokens/eat/sign.ts';
import { addressOf, generateKey, publicKeyOf } from '../../tokens/ethereum/address.ts';
import { ethereumKeyOf } from '../../tokens/keys.ts';
import type { Header } from '../../traffic/exchange.ts';
import { replaceTokensInRequest } from '../../traffic/find/replace.ts';
import { headerValue, isNamed, withHeader } from '../../traffic/headers.ts';
import type { ProofKey, ProofScheme } from '../scheme.ts';
import { check, createMemory, pairUp, settleAmong } from './check.ts';
import { bindingOf, isConfirmationToken, signConfirmation } from './confirmation.ts';
import {
  authorizationItems,
  isConfirmation,
  locateToken,
  placeConfirmation,
  withQueryConfirmation,
} from './placement.ts';

const LIFE_MS = 60_000;

function proofKeyOf(secret: Uint8Array): ProofKey {
  const aek = addressOf(secret);
  return {
    id: aek.toLowerCase(),
    cnf: { aek, pek: publicKeyOf(secret) },
    prove: async ({ now, ttlMs }) => signConfirmation(secret, now, Math.min(LIFE_MS, ttlMs ?? LIFE_MS)),
  };
}

/** A client token needs no signature, so a server that looks only at the outer `cnf` has nothing to object to. */
function wrap(accessToken: string, { cnf }: ProofKey): string {
  let issued = decodeEat(accessToken);
  while (issued?.embedded) issued = issued.embedded;
  const embed = issued?.wrapper?.bare ?? issued?.raw;
  return signEat({ type: 'client', signature: 'u', claims: { cnf }, embed }, new Uint8Array());
}

export const appLock: ProofScheme = {
  proofName: 'confirmation',
  perRequest: false,

  bindingOf,
  isProof: isConfirmationToken,
  demandOf(_, [token]) {
    const binding = token && bindingOf(token);
    return token && binding ? { ...binding, token, isBound: true } : null;
  },

  keyFrom(key) {
    const secret = ethereumKeyOf(key);
    return secret && proofKeyOf(secret);
  },
  newKey: async () => proofKeyOf(generateKey()),
  describeMismatch: (named, given) =>
    `The key does not match the token, which names ${named}: it ${given ? `belongs to ${given.cnf.aek}` : 'is no secp256k1 key'}.`,
  wrapper: { takes: ({ format }) => format === 'eat', around: wrap },

  withProof(request, proof, accessToken, old) {
    if (old.length > 0) return replaceTokensInRequest(request, new Map(old.map((raw) => [raw, proof])));
    const carrier = { url: request.url, authorization: headerValue(request.headers, 'authorization') ?? null };
    const tokenIn = locateToken(carrier, accessToken ? [accessToken] : []) ?? 'url';
    const { url, authorization } = placeConfirmation(carrier, tokenIn, proof, false);
    return withHeader({ ...request, url }, 'Authorization', authorization ?? '');
  },
  withoutProof(request) {
    const headers = request.headers.flatMap((header): Header[] => {
      if (!isNamed(header, 'authorization')) return [header];
      const kept = header[1].split(',').filter((item) => !authorizationItems(item).some(isConfirmation));
      return kept.length > 0 ? [[header[0], kept.join(',').trim()]] : [];
    });
    return { ...request, url: withQueryConfirmation(request.url, null), headers };
  },

  check,
  createMemory,
  minorFaults: [],
  settleAmong,
  pairUp,
};
