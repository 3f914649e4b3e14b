// Makes each variation of one request.
import type { Decoded } from '../tokens/decoded.ts';
import { decode, verify } from '../tokens/formats.ts';
import { tamper } from '../tokens/reissue.ts';
import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { headerValue } from '../traffic/headers.ts';
import { allTokens, type Carried } from './carried.ts';
import { withoutCredentials, withoutProofs } from './edits.ts';
import { FORGERIES, type Forged, isForged } from './forgeries.ts';
import type { Issuer, Renewal } from './keys.ts';
import { chooseProofKey, type Prover, schemeThatWraps, withWrappedLock } from './prover.ts';
import type { BadVariation, GoodVariation, Variation } from './variations.ts';

/** One request, and all that the keys can make of it. */
export interface Prepared {
  good: GoodVariation;
  /** Signs at the moment of sending, so that each variation is wrong in its one way only. */
  build(variation: Variation, nonce?: string): Promise<HttpRequest>;
  /** Keeps the nonce that an answer hands out, for the audit's later proofs. */
  noteNonce(response: HttpResponse): void;
  /** The nonce with which the server asks to get the request again, if we can sign it. */
  demandedNonce(variation: Variation, response: HttpResponse): string | undefined;
  /** `omitted` says why, for each variation that applies and cannot be made. */
  variations(isAudit: boolean): Promise<{ allowed: BadVariation[]; omitted: string[] }>;
  doubts(): Promise<string[]>;
}

const SEVERAL =
  'Where a request carries several tokens, a variation changes only the one that it most likely stands on.';
const ON_PROOF: BadVariation[] = ['no-confirmation', 'stale-confirmation', 'wrong-key'];
const ON_ANY: BadVariation[] = ['tampered', 'expired', 'no-token'];
const ON_PROOF_OF_REQUEST: BadVariation[] = ['proof-reused', 'proof-wrong-url', 'proof-wrong-method'];

const rawOf = ({ raw }: Decoded): string => raw;
const changesToken = (variation: Variation): boolean =>
  isForged(variation) || ['tampered', 'expired', 'wrapped-lock'].includes(variation);

/** What an audit adds for a request with this token and this proof. */
function auditOf(token: Decoded | undefined, prover: Prover | null): BadVariation[] {
  const forged = (Object.keys(FORGERIES) as Forged[]).filter((name) => token && FORGERIES[name].concerns(token));
  return [
    ...forged,
    ...(token && schemeThatWraps(token) ? (['wrapped-lock'] as const) : []),
    ...(prover?.demand.isBound && prover.scheme.perRequest ? ON_PROOF_OF_REQUEST : []),
  ];
}

/** What a variation's proof says of its request, where that is wrong. */
function misstatement(variation: Variation, { method, url }: HttpRequest): Partial<HttpRequest> {
  if (variation === 'proof-wrong-method') return { method: method.toUpperCase() === 'POST' ? 'GET' : 'POST' };
  if (variation !== 'proof-wrong-url') return {};
  // The origin stays, as a live lock signs for its audiences only.
  const { origin, pathname } = new URL(url);
  return { url: `${origin}/elsewhere${pathname}` };
}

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

  const audit = auditOf(primary, prover);
  const nonceRule = canProve ? prover.scheme.nonce : undefined;
  const nonceIn = ({ headers }: HttpResponse) => nonceRule && headerValue(headers, nonceRule.header.toLowerCase());
  /** The good request as it was last sent, and the nonce that the server last handed out. */
  let good = request;
  let latestNonce: string | undefined;

  /** The token to send in place of the primary one, which the good request has as `current`. */
  async function faulty(variation: Variation, captured: Decoded, current: Decoded): Promise<string> {
    async function withTestKey<Made>(make: () => Promise<Made>): Promise<Made> {
      const obstacle = obstacles.get(captured);
      if (obstacle) throw new Error(obstacle);
      return make();
    }
    const signAnew = (change: Partial<Renewal>) =>
      withTestKey(() => issuer.renew(captured, { ...renewalOf(captured), ...change }));
    if (variation === 'expired') return signAnew({ expired: true });
    if (isForged(variation)) {
      const issuerKey = () => withTestKey(() => issuer.keyThatSigned(captured));
      return FORGERIES[variation].make({ token: current, signAnew, issuerKey, newKey: issuer.strangerKey });
    }
    // With no cnf inside, it also catches a server that turns to the wrapper's only when the token has none.
    if (variation === 'wrapped-lock')
      return obstacles.get(captured) ? current.raw : signAnew({ claims: { cnf: null } });
    const tampered = tamper(current);
    if (tampered === null) throw new Error('The token has no signature that we can keep over a changed claim.');
    return tampered;
  }

  async function tokensFor(variation: Variation): Promise<Map<string, string>> {
    const tokens = new Map<string, string>();
    for (const token of renewable) tokens.set(token.raw, await issuer.renew(token, renewalOf(token)));
    if (!changesToken(variation) || !primary) return tokens;
    return tokens.set(primary.raw, await faulty(variation, primary, decode(tokens.get(primary.raw) ?? '') ?? primary));
  }

  async function build(variation: Variation, nonce?: string): Promise<HttpRequest> {
    if (variation === 'as-captured') return request;
    if (variation === 'proof-reused') return good;
    if (variation === 'no-token') return withoutCredentials(request, allTokens(carried).map(rawOf));
    const tokens = await tokensFor(variation);
    if (variation === 'no-confirmation') {
      return withoutProofs(
        replaceTokensInRequest(request, tokens),
        carried.proofs.map(({ token }) => token.raw),
      );
    }
    if (variation === 'wrapped-lock') return withWrappedLock(request, carried, tokens, issuer);
    if (prover && variation === 'wrong-key') return prover.attach(tokens, variation, nonce);
    if (!prover || !canProve) return replaceTokensInRequest(request, tokens);
    const kind = variation === 'stale-confirmation' ? 'stale' : 'fresh';
    return prover.attach(tokens, kind, nonce, misstatement(variation, request));
  }

  /** Null where the variation can be made. */
  async function obstacleTo(variation: BadVariation): Promise<string | null> {
    // A captured proof that the server accepts once can be sent again with no key.
    if (variation === 'proof-reused' && prover?.captured.length) return null;
    if (variation === 'stale-confirmation' || ON_PROOF_OF_REQUEST.includes(variation)) return prover?.obstacle ?? null;
    if (!changesToken(variation)) return null;
    if (!primary) return 'The access token is opaque.';
    if (variation === 'expired' && obstacles.get(primary)) return obstacles.get(primary) ?? null;
    // A changed token needs a new proof. With the captured one, the server would refuse it for the wrong reason.
    if (prover?.scheme.perRequest && !canProve) return prover.obstacle;
    return (variation === 'wrapped-lock' ? build(variation) : tokensFor(variation)).then(
      () => null,
      (error: Error) => error.message,
    );
  }

  async function variations(isAudit: boolean): ReturnType<Prepared['variations']> {
    const candidates = [...(prover?.demand.isBound ? ON_PROOF : []), ...ON_ANY, ...(isAudit ? audit : [])];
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
    async build(variation, nonce) {
      // With the nonce already in its proof, each of an audit's variations takes one request.
      const built = await build(
        variation,
        nonce ?? (audit.some((name) => name === variation) ? latestNonce : undefined),
      );
      if (variation === 'fresh') good = built;
      return built;
    },
    noteNonce(response) {
      latestNonce = nonceIn(response) ?? latestNonce;
    },
    // A used proof cannot take a new nonce.
    demandedNonce: (variation, response) =>
      variation !== 'proof-reused' && nonceRule?.isDemanded(response) ? nonceIn(response) : undefined,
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
