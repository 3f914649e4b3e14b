import { visible } from '../../diagnosis/visible.ts';
import { FORMAT_NAMES, isRefused, reasonOf } from '../../diagnosis/wording.ts';
import { formatNamed } from '../../tokens/formats.ts';
import type { Report, SignatureStatus } from '../../tokens/report.ts';
import { duration, expiry, relativeTime } from '../../tokens/time.ts';
import { colors } from '../terminal.ts';
import { claimLines } from './claims-view.ts';
import { findingLines, MARKS, shorten, utc } from './layout.ts';

const SIGNATURES: Record<SignatureStatus, string> = {
  valid: 'valid',
  invalid: 'invalid',
  unverified: 'not verified',
  none: 'none',
};

/** Both texts are safe to print. A row with no text is left out. */
export type Row = [label: string, text: string | null, remark?: string | null];

export interface TokenContext {
  /** When the token was judged. */
  at: number;
  /** What happened to it then; null where that time is now. */
  event: 'first sent' | 'received' | null;
  /** Stands before the token's kind, such as "Token 2". */
  title?: string;
  rows?: Row[];
  /** Print every claim, at full length. */
  all: boolean;
}

function verdictOf(report: Report): string {
  const [mark, paint] = MARKS[isRefused(report) ? 'error' : report.verdict === 'valid' ? 'good' : 'unknown'];
  return paint(colors.bold(`${mark} ${report.verdict.replaceAll('-', ' ').toUpperCase()}`));
}

export function kindOf({ format, type }: Report): string {
  return visible(type && type !== format ? `${FORMAT_NAMES[format]} ${type}` : FORMAT_NAMES[format]);
}

/** "in 4 min" would mislead where the token is judged as of last week. */
function lifeLeft(report: Report, { at, event }: TokenContext): string | null {
  if (!event || report.expiresAt === null) return expiry(report, at);
  const end = Date.parse(report.expiresAt);
  return end > at
    ? `had ${duration(end - at)} left when ${event}`
    : `expired ${duration(end - at)} before it was ${event}`;
}

export function headline(report: Report, context: TokenContext): string {
  return `${verdictOf(report)}  ${[context.title, kindOf(report), lifeLeft(report, context)].filter(Boolean).join(colors.dim(' · '))}`;
}

/** The verdict and its reason, then signer, times, claims, findings and the embedded token. */
export function tokenLines(report: Report, context: TokenContext, indent = ''): string[] {
  const { at, event, rows = [], all } = context;
  const inner = `${indent}  `;
  const deeper = `${inner}  `;
  const reason = reasonOf(report);
  const isOwnReason = reason === null || report.findings.includes(reason);
  const time = (label: string, iso: string | null): Row => [
    label,
    iso && utc(iso),
    iso && !event ? relativeTime(Date.parse(iso), at) : null,
  ];
  const facts: Row[] = [
    ['Signer', report.signer && visible(report.signer)],
    ['Signature', SIGNATURES[report.signature], report.scheme && shorten(visible(report.scheme), 80)],
    time('Issued', report.issuedAt),
    time('Expires', report.expiresAt),
    ...rows,
  ];
  const section = (name: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', inner + colors.bold(name), ...lines] : [];
  const { meanings } = formatNamed(report.format);
  return [
    indent + headline(report, context),
    ...findingLines(
      reason ? [{ ...reason, message: (isOwnReason ? '' : 'In its embedded token: ') + reason.message }] : [],
      inner,
    ),
    '',
    ...facts.flatMap(([label, text, remark]) =>
      text ? `${inner}${colors.dim(label.padEnd(10))} ${text}${remark ? `  ${colors.dim(remark)}` : ''}` : [],
    ),
    ...section('Header', report.format === 'jwt' ? claimLines(report.header ?? {}, {}, deeper, all) : []),
    ...section('Claims', claimLines(report.claims, meanings, deeper, all)),
    ...section(
      'Findings',
      findingLines(
        report.findings.filter((finding) => finding !== reason),
        deeper,
      ),
    ),
    ...section('Embedded token', report.embedded ? tokenLines(report.embedded, { at, event, all }, deeper) : []),
  ];
}
