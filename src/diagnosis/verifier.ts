import { verify } from '../tokens/formats.ts';
import { awaitsKeys } from '../tokens/issuer/verify.ts';
import type { Trust, Verified } from '../tokens/report.ts';
import { BoundedMap, detached } from '../traffic/bounded-map.ts';
import type { Found } from '../traffic/find/found.ts';

/** Characters of tokens and claims: some thousands of ordinary tokens. */
const CACHE_LIMIT = 8 << 20;
const TRIED_LIMIT = 1 << 20;
const MAX_TRIES = 96;

type VerifyText = (text: string) => Promise<Verified | null>;
export type Verifier = (token: Pick<Found, 'raw' | 'prefixes'>) => Promise<Verified | null>;

/** Promises are cached, so that a token in many requests at once is still verified once. */
export function cachedVerify(trust: Trust): VerifyText {
  const cache = new BoundedMap<Promise<Verified | null> | null>(CACHE_LIMIT);
  const verifyAndWeigh: VerifyText = async (text) => {
    const verified = await verify(text, trust);
    cache.charge(JSON.stringify([verified?.claims, verified?.embedded?.claims]).length);
    if (verified && awaitsKeys(verified)) cache.set(text, null);
    return verified;
  };
  return (text) => {
    const cached = cache.get(text);
    if (cached) return cached;
    const verified = verifyAndWeigh(text);
    cache.set(text, verified);
    return verified;
  };
}

/** For the length of one capture, whose report holds every token anyway, nothing is forgotten. */
export function rememberingAll(verifyText: VerifyText): VerifyText {
  const known = new Map<string, Promise<Verified | null>>();
  return (text) => {
    const verified = known.get(text) ?? verifyText(text);
    known.set(text, verified);
    return verified;
  };
}

/** Where the bare token does not verify, tries it with each text that its signature may also cover. */
export function withPrefixes(verifyText: VerifyText): Verifier {
  const tried = new BoundedMap<Set<string>>(TRIED_LIMIT);
  return async ({ raw, prefixes }) => {
    const bare = await verifyText(raw);
    if (bare?.signature !== 'invalid' || bare.signer === null) return bare;
    const known = tried.get(raw) ?? tried.set(raw, new Set());
    for (const prefix of prefixes) {
      // A bad token on every line of a log has new text before it each time.
      if (known.size >= MAX_TRIES && !known.has(prefix)) continue;
      if (!known.has(prefix)) tried.charge(prefix.length);
      known.add(detached(prefix));
      const prefixed = await verifyText(prefix + raw);
      if (prefixed?.signature === 'valid') return prefixed;
    }
    return bare;
  };
}
