import { bindingOf } from '../lock/binding.ts';
import { isRecord } from '../tokens/claims.ts';
import { decode } from '../tokens/decode.ts';
import type { Decoded } from '../tokens/decoded.ts';
import type { HttpRequest } from '../traffic/exchange.ts';
import { findInRequest } from '../traffic/find/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';

/** The distinct tokens that a request presents to its server. */
export interface Carried {
  /** The one that the server most likely checks comes first. */
  access: Decoded[];
  confirmations: Decoded[];
  dpopProof: Decoded | null;
  /** The texts that may stand under each token's signature, by its `raw`. */
  prefixes: Map<string, string[]>;
}

/** A fragment is never sent, and these headers only tell where the user came from. */
function isPresented({ place, name }: Sighting): boolean {
  return place !== 'fragment' && !(place === 'header' && /^(?:referer|ping-from|:path)$/i.test(name));
}

function rank({ place, name }: Sighting): number {
  if (place === 'header' && name.toLowerCase() === 'authorization') return 0;
  return 1 + ['query', 'path', 'header', 'cookie', 'body'].indexOf(place);
}

/** The DPoP key that a token is bound to (RFC 9449 §6.1). */
export function jktOf({ claims: { cnf } }: Decoded): string | null {
  return isRecord(cnf) && typeof cnf.jkt === 'string' ? cnf.jkt : null;
}

const isBound = (token: Decoded): boolean => bindingOf(token) !== null || jktOf(token) !== null;

/** A capture repeats a few tokens many times, so the reader that this returns decodes each once. */
export function createCarriedReader(): (request: HttpRequest) => Carried {
  const known = new Map<string, Decoded | null>();
  return (request) => {
    const carried: Carried = { access: [], confirmations: [], dpopProof: null, prefixes: new Map() };
    const sightings = findInRequest(request).filter(isPresented);
    for (const { raw, place, name, prefixes } of sightings.sort((a, b) => rank(a) - rank(b))) {
      if (!known.has(raw)) known.set(raw, decode(raw));
      const token = known.get(raw);
      if (!token || carried.prefixes.has(raw)) continue;
      carried.prefixes.set(raw, prefixes);
      if (token.format === 'eat' && token.type === 'confirmation') carried.confirmations.push(token);
      else if (place === 'header' && name.toLowerCase() === 'dpop') carried.dpopProof ??= token;
      else carried.access.push(token);
    }
    carried.access.sort((a, b) => Number(!isBound(a)) - Number(!isBound(b)));
    return carried;
  };
}

export function allTokens({ access, confirmations, dpopProof }: Carried): Decoded[] {
  return [...access, ...confirmations, ...(dpopProof ? [dpopProof] : [])];
}
