import { addressOfPublicKey } from '../tokens/ethereum/key.ts';
import type { Verified } from '../tokens/report.ts';

/** What an access token's `cnf` claim demands of its confirmations. */
export interface Binding {
  /** Lower-case address of the ephemeral key. Null when the claim is unreadable: no key then matches. */
  address: string | null;
  ttlMs: number | null;
}

type Bindable = Pick<Verified, 'format' | 'claims'> & { embedded?: Bindable | null };

// Decompressing a pek costs a square root, and a gate asks on every request.
const known = new WeakMap<Bindable, Binding | null>();

function read({ format, claims: { cnf }, embedded }: Bindable): Binding | null {
  if (format !== 'eat') return null;
  // Anyone can write a client token around another, so its own cnf neither makes a lock nor changes one.
  if (embedded) return bindingOf(embedded);
  if (typeof cnf !== 'object' || cnf === null || Array.isArray(cnf)) return null;
  const { aek, pek, ttl } = cnf;
  if (!aek && !pek) return null;
  const address = aek || (typeof pek === 'string' ? addressOfPublicKey(pek) : null);
  return {
    address: typeof address === 'string' ? address.toLowerCase() : null,
    ttlMs: Number(ttl) > 0 ? Number(ttl) * 1000 : null,
  };
}

/** Null when the token is not app-locked. */
export function bindingOf(token: Bindable): Binding | null {
  let binding = known.get(token);
  if (binding === undefined) {
    binding = read(token);
    known.set(token, binding);
  }
  return binding;
}
