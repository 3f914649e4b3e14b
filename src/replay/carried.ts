import type { ProofScheme } from '../schemes/scheme.ts';
import { isBound, schemes } from '../schemes/schemes.ts';
import type { Decoded } from '../tokens/decoded.ts';
import { decode, formatNamed } from '../tokens/formats.ts';
import type { HttpRequest } from '../traffic/exchange.ts';
import { findInRequest } from '../traffic/find/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';

/** The distinct tokens that a request presents to its server. */
export interface Carried {
  /** The one that the server most likely checks comes first. */
  access: Decoded[];
  proofs: { scheme: ProofScheme; token: Decoded }[];
  /** The texts that may stand under each token's signature, by its `raw`. */
  prefixes: Map<string, string[]>;
}

/** Replay renews, alters and strips the tokens of formats that can be issued again. Any other is sent as it was captured. */
export const isReplayed = (token: Decoded | null | undefined): token is Decoded =>
  Boolean(token && formatNamed(token.format).writer?.reissue);

/** A fragment is never sent, and these headers only tell where the user came from. */
function isPresented({ place, name }: Sighting): boolean {
  return place !== 'fragment' && !(place === 'header' && /^(?:referer|ping-from|:path)$/i.test(name));
}

function rank({ place, name }: Sighting): number {
  if (place === 'header' && name.toLowerCase() === 'authorization') return 0;
  return 1 + ['query', 'path', 'header', 'cookie', 'body'].indexOf(place);
}

/** A capture repeats a few tokens many times, so the reader that this returns decodes each once. */
export function createCarriedReader(): (request: HttpRequest) => Carried {
  const known = new Map<string, Decoded | null>();
  return (request) => {
    const carried: Carried = { access: [], proofs: [], prefixes: new Map() };
    const sightings = findInRequest(request).filter(isPresented);
    for (const { raw, place, name, prefixes } of sightings.sort((a, b) => rank(a) - rank(b))) {
      if (!known.has(raw)) known.set(raw, decode(raw));
      const token = known.get(raw);
      if (!isReplayed(token) || carried.prefixes.has(raw)) continue;
      carried.prefixes.set(raw, prefixes);
      const scheme = schemes.find((each) => each.isProof(token, { place, name }));
      if (scheme) carried.proofs.push({ scheme, token });
      else carried.access.push(token);
    }
    carried.access.sort((a, b) => Number(!isBound(a)) - Number(!isBound(b)));
    return carried;
  };
}

export function allTokens({ access, proofs }: Carried): Decoded[] {
  return [...access, ...proofs.map(({ token }) => token)];
}
