import { LRUCache } from 'lru-cache';
import type { Issued } from '../tokens/eat/issued.ts';
import type { Verified } from '../tokens/report.ts';

/** An access token whose signature has been checked. Nothing in it changes with time. */
export interface Checked extends Issued {
  /** As the request spelled it. */
  text: string;
  /** The latest confirmations that came with the token, oldest first. */
  confirmations: readonly Verified[];
}

export interface TokenCache {
  get(text: string): Checked | undefined;
  /** Only for an accepted request, so that someone with no good token can neither fill nor flush the cache. */
  keep(access: Checked, confirmations: readonly Verified[]): void;
}

/** A viewer uses three at once: the current one, the last one on requests in flight, and one that a playlist copied onto its URLs. */
const CONFIRMATIONS_KEPT = 3;

/** An upper estimate of the heap that plain data takes: two bytes a character, and a cell for each name and value. */
function bytesOf(value: unknown): number {
  if (typeof value === 'string') return 32 + 2 * value.length;
  if (typeof value !== 'object' || value === null) return 16;
  return Object.entries(value).reduce((sum, [name, member]) => sum + bytesOf(name) + bytesOf(member), 64);
}

/**
 * Each thing that an issuer signed gets one entry, with its confirmations inside it. A holder can respell a token and
 * sign confirmations without end, and so displaces only that entry.
 */
export function createTokenCache(maxCount: number, maxBytes: number): TokenCache {
  const spellings = new Map<string, string>();
  const entries = new LRUCache<string, Checked>({
    maxSize: Math.max(1, maxBytes),
    sizeCalculation: bytesOf,
    dispose: ({ id }) => spellings.delete(id),
  });

  return {
    get: (text) => entries.get(text),
    keep(access, confirmations) {
      const earlier = spellings.get(access.id);
      const fresh = confirmations.filter((confirmation) => !access.confirmations.includes(confirmation));
      if (earlier === access.text && fresh.length === 0) return;
      if (earlier !== undefined) entries.delete(earlier);

      // A copy, because a string cut from a URL or a header keeps the whole of that alive.
      const latest = [...access.confirmations, ...fresh].slice(-CONFIRMATIONS_KEPT);
      const entry = structuredClone({ ...access, confirmations: latest });
      entries.set(entry.text, entry);
      if (entries.has(entry.text)) spellings.set(entry.id, entry.text);
      if (entries.size > maxCount) entries.pop();
    },
  };
}
