import type { Decoded } from '../tokens/decoded.ts';
import type { Verified } from '../tokens/report.ts';
import type { HttpResponse } from '../traffic/exchange.ts';
import { appLock } from './app-lock/scheme.ts';
import { dpop } from './dpop/scheme.ts';
import type { Bindable, ProofScheme } from './scheme.ts';

/** The first scheme that a request has a part in has it. */
export const schemes: readonly ProofScheme[] = [appLock, dpop];

export const isBound = (token: Bindable): boolean => schemes.some((scheme) => scheme.bindingOf(token) !== null);

/** Undefined for a token that is no proof. */
export const schemeOfProof = (token: Pick<Decoded, 'format' | 'type'>): ProofScheme | undefined =>
  schemes.find((scheme) => scheme.isProof(token));

export const schemeDemandingNonce = (response: HttpResponse): ProofScheme | undefined =>
  schemes.find(({ nonce }) => nonce?.isDemanded(response));

/** Settles the signature of each proof that depends on the tokens beside it. Any other token stays as it is. */
export function settleAmong(tokens: readonly Verified[]): (token: Verified) => Verified {
  const settlers = schemes.map((scheme) => scheme.settleAmong?.(tokens));
  return (token) => settlers.reduce((settled, settle) => settle?.(settled) ?? settled, token);
}
