// The keys that a run of replay signs with.
import type { JWK } from 'jose';
import type { ProofKey, ProofScheme } from '../schemes/scheme.ts';
import type { ExactClaims } from '../tokens/claims.ts';
import type { Decoded } from '../tokens/decoded.ts';
import { TokenError } from '../tokens/errors.ts';
import { generateSigningKey, type KeyKind, readSigningKey, type SigningKey } from '../tokens/keys.ts';
import { reissue } from '../tokens/reissue.ts';

export type KeyRole = 'signer' | 'holder';

/** What a live lock is asked to prove. Where each proof names its request, `keyId` finds the lock. */
interface LockedRequest {
  method: string;
  url: string;
  accessToken: string | null;
  keyId: string | null;
  nonce?: string | undefined;
}

/** What replay can sign with. With none of the three, requests go as captured. */
export interface Keys {
  /** A test key. The tokens that it signed are issued again. */
  signer: SigningKey | null;
  /** The key that a token names in `cnf`: an app lock's ephemeral key, or a DPoP key. */
  holder: SigningKey | null;
  /** A live lock, whose key we never see. Null where no lock has bound this token. */
  lock: ((request: LockedRequest) => Promise<{ fresh: string; stale: string } | null>) | null;
  /** Sentences that tell the user how to supply each key, on this surface. */
  advice: Record<KeyRole, string>;
}

/** How long a signature is reused: less than any confirmation lives, so that none is refused for having lapsed. */
const MAX_AGE_MS = 400;

/** Shares what was signed a moment ago, as signing costs more than a request on a fast network. */
function createRecent<Value>(): (key: string, make: () => Value) => Value {
  const values = new Map<string, Value>();
  let since = 0;
  return (key, make) => {
    if (Math.abs(Date.now() - since) > MAX_AGE_MS) {
      values.clear();
      since = Date.now();
    }
    if (!values.has(key)) values.set(key, make());
    return values.get(key) as Value;
  };
}

export type Issuer = ReturnType<typeof createIssuer>;

export interface Renewal {
  prefixes: readonly string[];
  /** The key to name in the token's `cnf`. */
  cnf: ExactClaims;
  expired?: boolean;
  /** Claims to set, or with null to take out. */
  claims?: ExactClaims;
  /** How far in the future its life starts. */
  delayMs?: number;
}

/** All that one run signs with: the user's keys, and keys of its own that end with it. */
export function createIssuer(keys: Keys) {
  const recent = createRecent<Promise<string>>();
  /** Why the signer cannot issue a token again, by its `raw`; null where it can. */
  const obstacles = new Map<string, Promise<string | null>>();
  const proofKeys = new Map<string, Promise<ProofKey>>();
  const givenKeys = new Map<string, ProofKey | null>();
  const strangerKeys = new Map<KeyKind, Promise<SigningKey>>();
  const used = new Set<KeyRole>();

  async function renew(token: Decoded, renewal: Renewal): Promise<string> {
    const { signer } = keys;
    if (!signer) throw new TokenError('bad-key', keys.advice.signer);
    const { expired, cnf, claims, delayMs = 0 } = renewal;
    const name = JSON.stringify([expired, cnf, claims, delayMs, token.raw]);
    return recent(name, () => reissue(token, signer, { ...renewal, now: Date.now() + delayMs }));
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

  /** A key file can hold several keys, and one text can be read as several. */
  async function keyThatSigned(token: Decoded): Promise<JWK> {
    for (const jwk of keys.signer?.readings ?? []) {
      if (await reissue(token, { readings: [jwk] }, { now: Date.now() }).catch(() => null)) return jwk;
    }
    throw new TokenError('key-mismatch', keys.advice.signer);
  }

  /** One of each kind serves the run, as an RSA key is slow to make. */
  function strangerKey(kind: KeyKind): Promise<SigningKey> {
    const key = strangerKeys.get(kind) ?? generateSigningKey(kind).then(readSigningKey);
    strangerKeys.set(kind, key);
    return key;
  }

  /** The user's holder key. Null with none, or with one that cannot sign such proofs. */
  function givenKey(scheme: ProofScheme, algorithm?: string): ProofKey | null {
    const name = `${scheme.proofName} ${algorithm}`;
    if (!givenKeys.has(name)) givenKeys.set(name, keys.holder && scheme.keyFrom(keys.holder, algorithm));
    return givenKeys.get(name) ?? null;
  }

  function ownKey(scheme: ProofScheme, purpose: 'holder' | 'stranger', algorithm?: string): Promise<ProofKey> {
    const name = `${scheme.proofName} ${purpose} ${algorithm}`;
    const key = proofKeys.get(name) ?? scheme.newKey(algorithm);
    proofKeys.set(name, key);
    return key;
  }

  return {
    keys,
    renew,
    obstacleTo,
    keyThatSigned,
    strangerKey,
    givenKey,
    ownKey,
    recentProof: createRecent<Promise<string>>(),
    noteHolderUsed: (): void => void used.add('holder'),
    unusedKeys: (): KeyRole[] => (['signer', 'holder'] as const).filter((role) => keys[role] && !used.has(role)),
  };
}
