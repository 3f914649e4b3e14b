import type { FormatName } from './format-name.ts';

export type { FormatName };
export type SignatureStatus = 'valid' | 'invalid' | 'unverified' | 'none';
export type Verdict = 'invalid' | 'expired' | 'not-yet-valid' | 'unverified' | 'valid';

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
export type Claims = { [name: string]: Json };

/** In the shape of the claims: `true` where a whole value was disclosed. An array's items stand under their indexes. */
export type Disclosed = { [name: string]: true | Disclosed };

export interface Finding {
  code: string;
  severity: 'error' | 'warning' | 'info';
  /** What is wrong, and what to do about it. */
  message: string;
}

/** The one shape that the panel, the command line and the library give for a token. */
export interface Report {
  format: FormatName;
  type: string | null;
  /** The token as a server would get it, free of quoting, line wrapping and URL escapes. */
  raw: string;
  /** What stands beside the claims: a JOSE header, or the choices that an EAT's prefix makes. */
  header: Claims | null;
  claims: Claims;
  /** Only in an SD-JWT: which of the claims came from its disclosures. */
  disclosed?: Disclosed;
  issuedAt: string | null;
  expiresAt: string | null;
  signer: string | null;
  signature: SignatureStatus;
  /** How it was signed, in a few words. */
  scheme: string | null;
  verdict: Verdict;
  findings: Finding[];
  embedded: Report | null;
}

/** All that is known of a token at any time. Plain data, so it can be cached and cross a worker boundary. */
export interface Verified extends Omit<Report, 'verdict' | 'embedded'> {
  /** Milliseconds since 1970, before any allowance for clock skew. */
  validFrom: number | null;
  validUntil: number | null;
  /** How far the format's own libraries let clocks differ, where they say. */
  driftMs?: number;
  /** The instant `validUntil` is itself too late, as in a JWT. */
  endIsExclusive?: boolean;
  /** Something that a server would weigh could not be read or checked, so a good signature does not make it valid. */
  inconclusive?: boolean;
  embedded: Verified | null;
}

/** What the user vouches for. Verifying makes a network call only to an address that is named here. */
export interface Trust {
  /** Addresses that count as valid signers. They exclude no other. */
  signers?: readonly string[];
  /** The text of a zauth server's public key file. */
  zauthKeys?: string;
  /** Each a secret, PEM, JWK or JWKS, as text. */
  jwtKeys?: readonly string[];
  rpcUrl?: string;
  /** Issuers whose keys are fetched by discovery, each for its own tokens alone. A JWT with another `iss` is an error. */
  issuers?: readonly string[];
  /** As `issuers`, but they exclude no other. */
  approvedIssuers?: readonly string[];
  /** Addresses of key sets, whose public keys count as `jwtKeys` do. */
  jwksUrls?: readonly string[];
  /** A JWT whose `aud` holds none of these is an error. */
  audiences?: readonly string[];
}
