import type { ExactClaims } from '../tokens/claims.ts';
import type { HttpRequest } from '../traffic/exchange.ts';

export type ProofKind = 'fresh' | 'stale' | 'wrong-key';

/** Proves, for one request, that we hold the key which its access token names: by a confirmation, or by DPoP. */
export interface Prover {
  /** Why the right key is not at hand, and what to do. Null when it is. Without it only `wrong-key` can be signed. */
  obstacle: string | null;
  /** Whether the server can know which key is right. A DPoP proof with no access token may be by any. */
  isBound: boolean;
  /** A DPoP proof covers the access token and a nonce. A confirmation covers neither. */
  coversRequest: boolean;
  /** The captured request, with the tokens replaced and a new proof. */
  attach(tokens: ReadonlyMap<string, string>, kind: ProofKind, nonce?: string): Promise<HttpRequest>;
}

/** A token that is issued again must name its key before it is known whether it can be, so this comes in two steps. */
export interface Scheme {
  cnf: ExactClaims;
  prover(isRenewed: boolean): Promise<Prover>;
}
