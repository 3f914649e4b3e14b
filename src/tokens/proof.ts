import type { Decoded } from './decoded.ts';
import { TokenError } from './errors.ts';
import type { Finding, SignatureStatus, Verified } from './report.ts';

/** What checking a signature showed. */
export interface Proof {
  signature: SignatureStatus;
  signer: string | null;
  findings: Finding[];
  scheme?: string;
}

/** In milliseconds since 1970. */
export interface Times {
  issued: number | null;
  expires: number | null;
  /** When the token comes into force, if that is not when it was issued. */
  from?: number | null;
}

export const error = (code: string, message: string): Finding => ({ code, severity: 'error', message });
export const warning = (code: string, message: string): Finding => ({ code, severity: 'warning', message });
export const info = (code: string, message: string): Finding => ({ code, severity: 'info', message });

export const unproven = (signature: SignatureStatus, ...findings: Finding[]): Proof => ({
  signature,
  signer: null,
  findings,
});

const LAST_DATE = 8.64e15;
export const toIso = (ms: number | null): string | null =>
  ms !== null && Math.abs(ms) <= LAST_DATE ? new Date(ms).toISOString() : null;

const REDACTED = error(
  'redacted',
  'The signature was blanked when this token was redacted, so no server accepts it. Use a capture that kept its secrets.',
);

/** The outcome for a token whose signature is not worth checking, or null when it is. */
export function uncheckable({ damage, redacted }: Decoded): Proof | null {
  if (redacted) return unproven('none', REDACTED);
  if (!damage) return null;
  return damage.kind === 'too-large'
    ? unproven('unverified', error('too-large', `${damage.message} It was not read.`))
    : unproven('invalid', error('damaged', damage.message));
}

/** `findings` are about the claims. A damaged token gets none of them, as its claims are incomplete. */
export function conclude(token: Decoded, proof: Proof, times: Times, findings: Finding[]): Verified {
  return {
    format: token.format,
    type: token.type,
    raw: token.raw,
    header: token.header,
    claims: token.claims,
    issuedAt: toIso(times.issued),
    expiresAt: toIso(times.expires),
    validFrom: times.from === undefined ? times.issued : times.from,
    validUntil: times.expires,
    signer: proof.signer,
    signature: proof.signature,
    scheme: proof.scheme ?? null,
    findings: token.damage ? [...proof.findings] : [...proof.findings, ...findings],
    embedded: null,
  };
}

/** Adds what could not be read or checked, with which a good signature does not make a token valid. */
export function withDoubts(verified: Verified, doubts: Finding[]): Verified {
  if (doubts.length === 0) return verified;
  // The first finding of an unverified token is its reason.
  const findings = verified.signature === 'valid' ? [doubts, verified.findings] : [verified.findings, doubts];
  return { ...verified, inconclusive: true, findings: findings.flat() };
}

/** We sign no claims that would make the token invalid. */
export function refuseErrors(findings: Finding[]): void {
  const problems = findings.filter(({ severity }) => severity === 'error').map(({ message }) => message);
  if (problems.length > 0) throw new TokenError('bad-claims', problems.join(' '));
}
