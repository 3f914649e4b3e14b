// Proves, for one request, that we hold the key which its access token names.
import type { Demand, ProofKey, ProofScheme } from '../schemes/scheme.ts';
import { schemes } from '../schemes/schemes.ts';
import type { ExactClaims } from '../tokens/claims.ts';
import type { Decoded } from '../tokens/decoded.ts';
import type { HttpRequest } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import type { Carried } from './carried.ts';
import type { Issuer } from './keys.ts';

export type ProofKind = 'fresh' | 'stale' | 'wrong-key';

/** The age of a stale proof: more than any server allows for a wrong clock. */
const STALE_MS = 3_600_000;

export interface Prover {
  scheme: ProofScheme;
  demand: Demand;
  /** The request's own proofs. */
  captured: Decoded[];
  /** Why the right key is not at hand, and what to do. Null when it is. Without it only `wrong-key` can be signed. */
  obstacle: string | null;
  /** The captured request, with the tokens replaced and a new proof, which may be `madeFor` another request. */
  attach(
    tokens: ReadonlyMap<string, string>,
    kind: ProofKind,
    nonce?: string,
    madeFor?: Partial<Pick<HttpRequest, 'method' | 'url'>>,
  ): Promise<HttpRequest>;
}

/**
 * The key for a token that is issued again. Issuing needs `cnf`, and which key signs the proofs depends on whether
 * the issuing worked, so the prover is made afterwards.
 */
export interface KeyChoice {
  cnf: ExactClaims;
  prover(isRenewed: boolean): Promise<Prover>;
}

/** Null where the request has no proof and needs none. */
export async function chooseProofKey(
  request: HttpRequest,
  carried: Carried,
  issuer: Issuer,
): Promise<KeyChoice | null> {
  for (const scheme of schemes) {
    const captured = carried.proofs.filter((proof) => proof.scheme === scheme).map(({ token }) => token);
    const demand = scheme.demandOf(request, carried.access, captured);
    if (demand) return keyChoice(request, { scheme, demand, captured }, issuer);
  }
  return null;
}

async function keyChoice(
  request: HttpRequest,
  subject: Pick<Prover, 'scheme' | 'demand' | 'captured'>,
  issuer: Issuer,
): Promise<KeyChoice> {
  const { scheme, demand, captured } = subject;
  const { keys } = issuer;
  const alg = captured[0]?.header?.alg;
  const algorithm = typeof alg === 'string' ? alg : undefined;
  const given = issuer.givenKey(scheme, algorithm);
  const named = given?.id === demand.keyId ? given : null;
  // A server with a proof for each request may have registered its client's key, so the user's key is preferred.
  const forNewToken =
    (scheme.perRequest ? given : named) ?? (keys.signer && (await issuer.ownKey(scheme, 'holder', algorithm)));
  async function askLock(target = request, nonce?: string) {
    const accessToken = scheme.coveredToken ? scheme.coveredToken(target) : (demand.token?.raw ?? null);
    return keys.lock?.({ method: target.method, url: target.url, accessToken, keyId: demand.keyId, nonce });
  }

  function sign(key: ProofKey, target: HttpRequest, kind: ProofKind, nonce: string | undefined): Promise<string> {
    const { ttlMs } = demand;
    const prove = (): Promise<string> => {
      const now = Date.now() - (kind === 'stale' ? STALE_MS : 0);
      return key.prove({ ...target, accessToken: scheme.coveredToken?.(target) ?? null, nonce, now, ttlMs });
    };
    return scheme.perRequest ? prove() : issuer.recentProof(`${kind} ${ttlMs} ${key.id}`, prove);
  }

  async function prover(isRenewed: boolean): Promise<Prover> {
    const key = isRenewed && demand.token ? forNewToken : named;
    if (key && key === given) issuer.noteHolderUsed();
    const mismatch = keys.holder ? `${scheme.describeMismatch(demand.keyId, given)} ` : '';

    async function proofFor(target: HttpRequest, kind: ProofKind, nonce: string | undefined): Promise<string> {
      if (kind === 'wrong-key') return sign(await issuer.ownKey(scheme, 'stranger', algorithm), target, kind, nonce);
      const signed = key ? await sign(key, target, kind, nonce) : (await askLock(target, nonce))?.[kind];
      if (signed) return signed;
      throw new Error(`Not sent: the lock has ended. ${keys.advice.holder}`);
    }

    return {
      ...subject,
      obstacle: key || (await askLock()) ? null : mismatch + keys.advice.holder,
      async attach(tokens, kind, nonce = demand.nonce, madeFor = {}) {
        const old = captured.map(({ raw }) => raw);
        // A proof that says nothing of its request goes in first, so that no new token is decoded in the search for it.
        if (!scheme.perRequest) {
          const proof = await proofFor(request, kind, nonce);
          return replaceTokensInRequest(scheme.withProof(request, proof, demand.token?.raw ?? null, old), tokens);
        }
        const replaced = replaceTokensInRequest(request, tokens);
        const accessToken = demand.token && (tokens.get(demand.token.raw) ?? demand.token.raw);
        return scheme.withProof(replaced, await proofFor({ ...replaced, ...madeFor }, kind, nonce), accessToken, old);
      },
    };
  }
  return { cnf: forNewToken?.cnf ?? {}, prover };
}

export const schemeThatWraps = (token: Decoded): ProofScheme | undefined =>
  schemes.find(({ wrapper }) => wrapper?.takes(token));

/** The request with `tokens` replaced, the first inside a wrapper that names a stranger's key, and that key's proof. */
export async function withWrappedLock(
  request: HttpRequest,
  { access: [token], proofs }: Carried,
  tokens: ReadonlyMap<string, string>,
  issuer: Issuer,
): Promise<HttpRequest> {
  const scheme = token && schemeThatWraps(token);
  if (!token || !scheme?.wrapper) throw new Error('No wrapper takes this token.');
  const key = await issuer.ownKey(scheme, 'stranger');
  const accessToken = scheme.wrapper.around(tokens.get(token.raw) ?? token.raw, key);
  const replaced = replaceTokensInRequest(request, new Map(tokens).set(token.raw, accessToken));
  const old = proofs.filter((proof) => proof.scheme === scheme).map((proof) => proof.token.raw);
  return scheme.withProof(replaced, await key.prove({ ...replaced, accessToken, now: Date.now() }), accessToken, old);
}
