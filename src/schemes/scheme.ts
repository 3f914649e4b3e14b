// App lock and DPoP are one idea: an access token names a key, and each request proves that its sender holds that key.
import type { ExactClaims } from '../tokens/claims.ts';
import type { Decoded } from '../tokens/decoded.ts';
import type { SigningKey } from '../tokens/keys.ts';
import type { Finding, Report, Verified } from '../tokens/report.ts';
import type { Exchange, HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import type { PairCode } from './app-lock/pair.ts';

export type Bindable = Pick<Verified, 'format' | 'claims'> & { embedded?: Bindable | null };

/** What an access token's `cnf` claim demands of its proofs. */
export interface Binding {
  /** A lower-case address, or a thumbprint. Null when the claim is unreadable: no key then matches. */
  keyId: string | null;
  /** The greatest age of a proof. */
  ttlMs: number | null;
}

/** What one request has to prove. */
export interface Demand extends Binding {
  /** The token that names the key. Null where it is opaque, or the request asks for one. */
  token: Decoded | null;
  /** The server can know which key is right. A request for a token may prove any. */
  isBound: boolean;
  nonce?: string | undefined;
}

export interface ProofRequest {
  method: string;
  url: string;
  accessToken: string | null;
  now: number;
  nonce?: string | undefined;
  ttlMs?: number | null;
}

export interface ProofKey {
  /** As a `Binding` names it. */
  id: string;
  /** The members of `cnf` that bind a token to it. */
  cnf: ExactClaims;
  prove(request: ProofRequest): Promise<string>;
}

/** An exchange whose tokens have been verified. */
export interface CheckedExchange {
  exchange: Exchange;
  /** The request's credentials. */
  sent: readonly (Pick<Sighting, 'raw' | 'place' | 'name'> & { report: Report })[];
  wasRefused: boolean;
}

export interface CheckContext extends CheckedExchange {
  at: number;
  /** The first token in a text, or null with none of a known format. */
  verify(text: string): Promise<Verified | null>;
  reportOn(token: Verified): Report;
}

/** One of the checks that a server makes of an access token and its proof. */
export interface PairCheck {
  /** The code of the finding, should it fail. */
  code: PairCode;
  label: string;
  passed: boolean;
  /** What is wrong and what to do. Null when it passed. */
  problem: string | null;
}

/** The first failure under each code. */
export function findingsOf(checks: readonly PairCheck[]): Finding[] {
  const findings = new Map<PairCode, Finding>();
  for (const { code, problem } of checks) {
    if (problem && !findings.has(code)) findings.set(code, { code, severity: 'error', message: problem });
  }
  return [...findings.values()];
}

/** An access token beside its proof, with the checks that a server makes. */
export interface Pair {
  access: Report | null;
  confirmation: Report | null;
  checks: PairCheck[];
}

export interface SchemeFindings {
  findings: Finding[];
  pair?: Pair | null;
  /** The proofs that the findings speak for, which need none of their own. */
  explained?: string[];
}

export interface ProofScheme {
  /** What messages call a proof. */
  proofName: string;
  /** A proof covers one request's method, URL and token. Otherwise it serves every request until it lapses. */
  perRequest: boolean;

  // Which key a token names.
  /** Null for a token that is not bound in this scheme. */
  bindingOf(token: Bindable): Binding | null;
  /** With a place, whether a server would take the token there as a proof. */
  isProof(token: Pick<Decoded, 'format' | 'type'>, place?: Pick<Sighting, 'place' | 'name'>): boolean;
  /** Null for a request that has no part in this scheme. The likeliest access token comes first. */
  demandOf(request: HttpRequest, access: readonly Decoded[], proofs: readonly Decoded[]): Demand | null;

  // How to make a proof. `algorithm` is that of a captured proof, which new ones keep to.
  /** Null for a key that cannot sign this scheme's proofs. */
  keyFrom(key: SigningKey, algorithm?: string): ProofKey | null;
  newKey(algorithm?: string): Promise<ProofKey>;
  /** Says that the user's key is not the one that is named. */
  describeMismatch(named: string | null, given: ProofKey | null): string;
  /** Where a server may turn a proof down only to hand out the nonce that it wants in it. */
  nonce?: { isDemanded(response: HttpResponse): boolean; header: string };
  /** Where anyone may put a token inside one of their own, an audit makes such a wrapper that names its `key`. */
  wrapper?: { takes(token: Bindable): boolean; around(accessToken: string, key: ProofKey): string };

  // Where it goes.
  /** The access token that a proof covers, where it covers one. */
  coveredToken?(request: HttpRequest): string | null;
  /** `old` are the request's own proofs, whose place the new one takes. */
  withProof(request: HttpRequest, proof: string, accessToken: string | null, old: readonly string[]): HttpRequest;
  withoutProof(request: HttpRequest): HttpRequest;

  // How to check it.
  check(context: CheckContext): Promise<SchemeFindings>;
  /** For faults that show only across exchanges. The result takes them in order, and an `id` may come twice. */
  createMemory(): (checked: CheckedExchange, id: number) => Finding[];
  /** Codes of warnings that many servers let pass. */
  minorFaults: readonly string[];
  /** Where a proof names no signer, the access tokens beside it settle its signature. */
  settleAmong?(tokens: readonly Verified[]): (token: Verified) => Verified;
  /** Pairs tokens that stand outside any request. */
  pairUp?(tokens: readonly Verified[], at: number): { access: Verified; proof: Verified; checks: PairCheck[] }[];
}
