import type { ExactClaims } from '../tokens/claims.ts';
import type { Decoded } from '../tokens/decoded.ts';
import { TokenError } from '../tokens/errors.ts';
import { addressOf, generateKey, publicKeyOf } from '../tokens/ethereum/key.ts';
import { generateProofKey } from '../tokens/jwt/proof.ts';
import { ethereumKeyOf, type SigningKey } from '../tokens/keys.ts';
import { reissue } from '../tokens/reissue.ts';
import type { KeyRole, Keys } from './keys.ts';
import { createRecent } from './recent.ts';

export type Issuer = ReturnType<typeof createIssuer>;

export interface Renewal {
  prefixes: readonly string[];
  /** The key to name in the token's `cnf`. */
  cnf: ExactClaims;
  expired?: boolean;
}

export interface LockKey {
  secret: Uint8Array;
  cnf: { aek: string; pek: string };
}

const lockKeyOf = (secret: Uint8Array): LockKey => ({
  secret,
  cnf: { aek: addressOf(secret), pek: publicKeyOf(secret) },
});

/** All that one run signs with: the user's keys, and keys of its own that end with it. */
export function createIssuer(keys: Keys) {
  const recent = createRecent<Promise<string>>();
  /** Why the signer cannot issue a token again, by its `raw`; null where it can. */
  const obstacles = new Map<string, Promise<string | null>>();
  const proofKeys = new Map<string, Promise<SigningKey>>();
  const used = new Set<KeyRole>();
  const holderSecret = keys.holder && ethereumKeyOf(keys.holder);

  async function renew(token: Decoded, renewal: Renewal): Promise<string> {
    const { signer } = keys;
    if (!signer) throw new TokenError('bad-key', keys.advice.signer);
    const name = `${renewal.expired} ${JSON.stringify(renewal.cnf)} ${token.raw}`;
    return recent(name, () => reissue(token, signer, { ...renewal, now: Date.now() }));
  }

  /** Null where the signer can issue this token again. */
  function obstacleTo(token: Decoded, renewal: Renewal): Promise<string | null> {
    const known = obstacles.get(token.raw);
    if (known) return known;
    const obstacle = renew(token, renewal).then(
      () => {
        used.add('signer');
        return null;
      },
      (error: TokenError) =>
        error.code === 'key-mismatch' ? `The test key did not sign it. ${keys.advice.signer}` : error.message,
    );
    obstacles.set(token.raw, obstacle);
    return obstacle;
  }

  function proofKey(purpose: 'holder' | 'stranger', alg: string): Promise<SigningKey> {
    const key = proofKeys.get(`${purpose} ${alg}`) ?? generateProofKey(alg);
    proofKeys.set(`${purpose} ${alg}`, key);
    return key;
  }

  return {
    keys,
    renew,
    obstacleTo,
    proofKey,
    recentConfirmation: createRecent<string>(),
    lockKeys: {
      given: holderSecret && lockKeyOf(holderSecret),
      ephemeral: lockKeyOf(generateKey()),
      stranger: lockKeyOf(generateKey()),
    },
    noteHolderUsed: (): void => void used.add('holder'),
    unusedKeys: (): KeyRole[] => (['signer', 'holder'] as const).filter((role) => keys[role] && !used.has(role)),
  };
}
