// From the check of a signature to a verdict: what a format concludes once, and how that is judged at a given time.
import type { Decoded } from './decoded.ts';
import { TokenError } from './errors.ts';
import type { Finding, Report, SignatureStatus, Verdict, Verified } from './report.ts';

/** What checking a signature showed. */
export interface SignatureCheck {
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

export const unproven = (signature: SignatureStatus, ...findings: Finding[]): SignatureCheck => ({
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
export function uncheckable({ damage, redacted }: Decoded): SignatureCheck | null {
  if (redacted) return unproven('none', REDACTED);
  if (!damage) return null;
  return damage.kind === 'too-large'
    ? unproven('unverified', error('too-large', `${damage.message} It was not read.`))
    : unproven('invalid', error('damaged', damage.message));
}

/** `findings` are about the claims. A damaged token gets none of them, as its claims are incomplete. */
export function conclude(token: Decoded, check: SignatureCheck, times: Times, findings: Finding[]): Verified {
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
    signer: check.signer,
    signature: check.signature,
    scheme: check.scheme ?? null,
    findings: token.damage ? [...check.findings] : [...check.findings, ...findings],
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

/** How far ahead of ours an issuer's clock may be. An expiry gets no such allowance. */
export const CLOCK_SKEW_MS = 30_000;

export const WORST_FIRST: readonly Verdict[] = ['invalid', 'expired', 'not-yet-valid', 'unverified', 'valid'];

function lapse({ validFrom, validUntil, driftMs, endIsExclusive }: Verified, atMs: number): Finding | null {
  if (validUntil !== null && (atMs > validUntil || (endIsExclusive && atMs === validUntil))) {
    const grace = driftMs && atMs <= validUntil + driftMs ? " Its format's libraries allow a few minutes more." : '';
    return error('expired', `The token expired at ${toIso(validUntil) ?? 'a time long past'}.${grace} Get a new one.`);
  }
  if (validFrom !== null && atMs < validFrom - (driftMs ?? CLOCK_SKEW_MS)) {
    const start = toIso(validFrom) ?? 'a time far ahead';
    return error(
      'not-yet-valid',
      `The token is not valid before ${start}. Wait, or check the issuer's clock and yours.`,
    );
  }
  return null;
}

function ownVerdict({ signature, findings, inconclusive }: Verified, lapsed: Finding | null): Verdict {
  if (signature === 'invalid' || findings.some(({ severity }) => severity === 'error')) return 'invalid';
  if (lapsed) return lapsed.code === 'expired' ? 'expired' : 'not-yet-valid';
  return signature === 'valid' && !inconclusive ? 'valid' : 'unverified';
}

/** How a token stands at one time. Verify once, then judge as often as needed. */
export function judge(verified: Verified, atMs: number): Report {
  const { format, type, raw, header, claims, issuedAt, expiresAt, signer, signature, scheme } = verified;
  const embedded = verified.embedded && judge(verified.embedded, atMs);
  const lapsed = lapse(verified, atMs);
  const own = ownVerdict(verified, lapsed);
  const verdict = WORST_FIRST.find((worst) => worst === own || worst === embedded?.verdict) ?? own;
  // The reason for the verdict comes first.
  const errors = verified.findings.filter(({ severity }) => severity === 'error');
  const others = verified.findings.filter(({ severity }) => severity !== 'error');
  const findings = errors.concat(lapsed ?? [], others);
  return {
    format,
    type,
    raw,
    header,
    claims,
    ...(verified.disclosed && { disclosed: verified.disclosed }),
    issuedAt,
    expiresAt,
    signer,
    signature,
    scheme,
    verdict,
    findings,
    embedded,
  };
}

interface Judged {
  findings: readonly Finding[];
  embedded: Judged | null;
}

/** Why a token is refused, looking into the token that it embeds too. */
export function firstError({ findings, embedded }: Judged): string | null {
  return findings.find(({ severity }) => severity === 'error')?.message ?? (embedded && firstError(embedded));
}
