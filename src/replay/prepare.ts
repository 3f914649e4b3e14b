// Makes each variation of one request.
import type { Decoded } from '../tokens/decoded.ts';
import { decode, verify } from '../tokens/formats.ts';
import { tamper } from '../tokens/reissue.ts';
import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { headerValue } from '../traffic/headers.ts';
import { allTokens, type Carried } from './carried.ts';
import { withoutCredentials, withoutProofs } from './edits.ts';
import type { Issuer, Renewal } from './keys.ts';
import { chooseProofKey, type Prover } from './prover.ts';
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
    // A changed token needs a new proof. With the captured one, the server would refuse it for the wrong reason.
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

async function expiryOf({ raw }: Decoded): Promise<string | null> {
  const { validUntil = null, expiresAt = null } = (await verify(raw)) ?? {};
  return validUntil !== null && validUntil < Date.now() ? expiresAt : null;
}

/** Why a server may have refused the good request, and what to do. `obstacles` is null for each token issued again. */
async function doubtsAbout(
  { access }: Carried,
  obstacles: ReadonlyMap<Decoded, string | null>,
  prover: Prover | null,
): Promise<string[]> {
  for (const token of access) {
    const obstacle = obstacles.get(token);
    if (token.damage) return [token.damage.message];
    const expiry = obstacle && (await expiryOf(token));
    if (expiry) return [`Its token expired at ${expiry}.`, obstacle];
  }
  if (prover?.obstacle) {
    const [proof] = prover.captured;
    if (!proof) return ['Its token is bound to a key, and the capture has no proof of it.', prover.obstacle];
    const { proofName, perRequest } = prover.scheme;
    if (perRequest) return [`Its ${proofName} was good for one request only.`, prover.obstacle];
    const expiry = await expiryOf(proof);
    return [`Its ${proofName} ${expiry ? `expired at ${expiry}` : 'may be too old'}.`, prover.obstacle];
  }
  const isRenewed = [...obstacles.values()].includes(null);
  return isRenewed ? ['Check that the server trusts the test key, and that the two clocks agree.'] : [];
}
