// What the holder of a live lock needs of a scheme. It stands apart from `ProofScheme`, and has a list of its own in
// holders.ts, so that the worker bundles no checks and no parser of other formats.
import type { HttpResponse } from '../traffic/exchange.ts';
import type { Carrier } from './app-lock/placement.ts';
import type { ProofRequest } from './scheme.ts';

export type SchemeName = 'app-lock' | 'dpop';

export interface AppLockKey {
  aek: string;
  pek: string;
}

export interface DpopKey {
  jkt: string;
  jwk: { kty: 'EC'; crv: 'P-256'; x: string; y: string };
}

/** All that a page may know of a key, by the names that the page API gives it. */
export type PublicKey = AppLockKey | DpopKey;

export interface BoundToken {
  raw: string;
  validUntil: number | null;
  ttlMs: number | null;
}

export interface BindRefusal {
  code: 'invalid-request' | 'key-mismatch' | 'expired';
  message: string;
}

/** For a scheme whose proof serves every request until it lapses, so that the network layer can add it. */
export interface SharedProofs {
  sign(secret: string, issuedAt: number, lifeMs: number): string;
  /** The Authorization header that carries a proof. */
  header(proof: string): string;
  /** The ways a token can be written in a URL. */
  spellings(token: string): string[];
  /** The request presents one of the tokens in its URL, which leaves its Authorization header free. */
  isInUrl(request: Carrier, tokens: readonly string[]): boolean;
  /** The URL holds a proof, or one of the tokens. */
  showsInUrl(url: string, tokens: readonly string[]): boolean;
}

/** For a scheme whose proof names one request, so that the page must ask for each. Header names are in lower case. */
export interface PerRequestProofs {
  header: string;
  nonceHeader: string;
  demandsNonce(response: Pick<HttpResponse, 'status' | 'headers' | 'body'>): boolean;
}

export type Prove = (request: ProofRequest) => Promise<string>;

/** A secret is text, so that it can be stored. */
export interface KeyHolder<Key extends PublicKey = PublicKey> {
  /** `keyId` is the key as a `Binding` names it. */
  newKey(): Promise<{ secret: string; keyId: string; key: Key }>;
  /** `times` are the earliest and the latest that it can now be for an audience. */
  takeToken(raw: string, key: Key, times: readonly [number, number]): BoundToken | BindRefusal;
  prover(secret: string): Promise<Prove>;
  shared?: SharedProofs;
  perRequest?: PerRequestProofs;
}
