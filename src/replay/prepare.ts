import type { Decoded } from '../tokens/decoded.ts';
import { decode } from '../tokens/formats.ts';
import { tamper } from '../tokens/reissue.ts';
import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { headerValue } from '../traffic/headers.ts';
import { allTokens, type Carried } from './carried.ts';
import { doubtsAbout } from './doubts.ts';
import { withoutCredentials, withoutProofs } from './edits.ts';
import type { Issuer, Renewal } from './issuer.ts';
import { chooseProofKey } from './prover.ts';
import type { BadVariation, GoodVariation, Variation } from './variations.ts';

/** One request, and all that the keys can make of it. */
export interface Prepared {
  good: GoodVariation;
  /** Signs at the moment of sending, so that each variation is wrong in its one way only. */
  build(variation: Variation, nonce?: string): Promise<HttpRequest>;
  /** The nonce with which the server asks to get the request again, if we can sign it. */
  demandedNonce(response: HttpResponse): string | undefined;
  /** `omitted` says why, for each variation that applies and cannot be made. */
  variations(): Promise<{ allowed: BadVariation[]; omitted: string[] }>;
  doubts(): Promise<string[]>;
}

const SEVERAL =
  'Where a request carries several tokens, tampered and expired change only the one that it most likely stands on.';
const rawOf = ({ raw }: Decoded): string => raw;

export async function prepare(request: HttpRequest, carried: Carried, issuer: Issuer): Promise<Prepared> {
  const [primary] = carried.access;
  const proofKey = await chooseProofKey(request, carried, issuer);
  const renewalOf = ({ raw }: Decoded): Renewal => ({
    cnf: proofKey?.cnf ?? {},
    prefixes: carried.prefixes.get(raw) ?? [],
  });

  const obstacles = new Map<Decoded, string | null>();
  for (const token of carried.access) obstacles.set(token, await issuer.obstacleTo(token, renewalOf(token)));
  const renewable = carried.access.filter((token) => obstacles.get(token) === null);
  const prover = (await proofKey?.prover(primary !== undefined && renewable.includes(primary))) ?? null;
  const canProve = prover?.obstacle === null;

  async function tokensFor(variation: Variation): Promise<Map<string, string>> {
    const tokens = new Map<string, string>();
    for (const token of renewable) {
      const expired = variation === 'expired' && token === primary;
      tokens.set(token.raw, await issuer.renew(token, { ...renewalOf(token), ...(expired && { expired }) }));
    }
    if (variation !== 'tampered' || !primary) return tokens;
    const tampered = tamper(decode(tokens.get(primary.raw) ?? '') ?? primary);
    if (tampered === null) throw new Error('The token has no signature that we can keep over a changed claim.');
    return tokens.set(primary.raw, tampered);
  }

  async function build(variation: Variation, nonce?: string): Promise<HttpRequest> {
    if (variation === 'as-captured') return request;
    if (variation === 'no-token') return withoutCredentials(request, allTokens(carried).map(rawOf));
    const tokens = await tokensFor(variation);
    if (variation === 'no-confirmation') {
      return withoutProofs(
        replaceTokensInRequest(request, tokens),
        carried.proofs.map(({ token }) => token.raw),
      );
    }
    if (prover && variation === 'wrong-key') return prover.attach(tokens, variation, nonce);
    if (prover && canProve) return prover.attach(tokens, variation === 'stale-confirmation' ? 'stale' : 'fresh', nonce);
    return replaceTokensInRequest(request, tokens);
  }

  /** Null where the variation can be made. */
  async function obstacleTo(variation: BadVariation): Promise<string | null> {
    if (variation === 'stale-confirmation') return prover?.obstacle ?? null;
    if (variation !== 'tampered' && variation !== 'expired') return null;
    if (!primary) return 'The access token is opaque.';
    if (variation === 'expired' && obstacles.get(primary)) return obstacles.get(primary) ?? null;
    // The captured proof would not fit another token, and that would be the reason for the refusal.
    if (prover?.scheme.perRequest && !canProve) return prover.obstacle;
    return tokensFor(variation).then(
      () => null,
      (error: Error) => error.message,
    );
  }

  async function variations(): ReturnType<Prepared['variations']> {
    const onProof: BadVariation[] = ['no-confirmation', 'stale-confirmation', 'wrong-key'];
    const candidates: BadVariation[] = [...(prover?.demand.isBound ? onProof : []), 'tampered', 'expired', 'no-token'];
    const allowed: BadVariation[] = [];
    const omitted = carried.access.length > 1 ? [SEVERAL] : [];
    for (const variation of candidates) {
      const obstacle = await obstacleTo(variation);
      if (obstacle) omitted.push(`Not tested: ${variation}. ${obstacle}`);
      else allowed.push(variation);
    }
    return { allowed, omitted };
  }

  return {
    good: renewable.length > 0 || canProve ? 'fresh' : 'as-captured',
    build,
    demandedNonce(response) {
      const rule = canProve ? prover.scheme.nonce : undefined;
      return rule?.isDemanded(response) ? headerValue(response.headers, rule.header.toLowerCase()) : undefined;
    },
    variations,
    doubts: () => doubtsAbout(carried, obstacles, prover),
  };
}
