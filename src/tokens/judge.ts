import { error, toIso } from './proof.ts';
import type { Finding, Report, Verdict, Verified } from './report.ts';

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
