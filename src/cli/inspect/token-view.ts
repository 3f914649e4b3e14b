import { visible } from '../../diagnosis/visible.ts';
import {
  type DisclosedMark,
  disclosedNote,
  embeddedTitle,
  isRefused,
  markOfMember,
  ownClaims,
  reasonOf,
} from '../../diagnosis/wording.ts';
import { type Meanings, meaningOf } from '../../tokens/format.ts';
import { formatNamed } from '../../tokens/formats.ts';
import type { Claims, Json, Report, SignatureStatus } from '../../tokens/report.ts';
import { duration, expiry, relativeTime, timeOf } from '../../tokens/time.ts';
import { toIso } from '../../tokens/verdict.ts';
import { colors } from '../terminal.ts';
import { findingLines, MARKS, shorten, utc, WIDTH } from './layout.ts';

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
  const { label } = formatNamed(format);
  return visible(type && type !== format ? `${label} ${type}` : label);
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
  const { meanings, showsHeader } = formatNamed(report.format);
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
    ...section('Header', showsHeader ? claimLines(report.header ?? {}, {}, deeper, all) : []),
    ...section('Claims', claimLines(ownClaims(report), meanings, deeper, all, report.disclosed)),
    ...section(
      'Findings',
      findingLines(
        report.findings.filter((finding) => finding !== reason),
        deeper,
      ),
    ),
    ...section(embeddedTitle(report), report.embedded ? tokenLines(report.embedded, { at, event, all }, deeper) : []),
  ];
}

const MAX_CLAIMS = 60;
const MAX_VALUE = 300;
/** Longer names and values do not widen their columns. */
const NAME_COLUMN = 32;
const VALUE_COLUMN = 44;

/** Nested claims get a row each, under a dotted name. */
function flatten(claims: Claims, marks: DisclosedMark, path = ''): [name: string, value: Json, mark: DisclosedMark][] {
  return Object.entries(claims).flatMap(([key, value]): [string, Json, DisclosedMark][] => {
    const isNested =
      typeof value === 'object' && value !== null && !Array.isArray(value) && Object.keys(value).length > 0;
    const mark = markOfMember(marks, key);
    return isNested && path.length < NAME_COLUMN ? flatten(value, mark, `${path}${key}.`) : [[path + key, value, mark]];
  });
}

function explain(meanings: Meanings, name: string, value: Json): string {
  const meaning = meaningOf(meanings, name);
  const iso = meaning?.time && toIso(timeOf(value, meaning.time));
  return meaning ? meaning.text + (iso ? `: ${utc(iso)}` : '') : '';
}

const widest = (texts: string[], limit: number): number =>
  texts.reduce((most, { length }) => (length <= limit ? Math.max(most, length) : most), 0);

/** A table of names, values and meanings. */
function claimLines(claims: Claims, meanings: Meanings, indent: string, all: boolean, marks?: DisclosedMark): string[] {
  const flat = flatten(claims, marks);
  const fit = (text: string): string => (all ? visible(text) : visible(shorten(text, MAX_VALUE)));
  let parent = '';
  const rows = (all ? flat : flat.slice(0, MAX_CLAIMS)).map(([name, value, mark]) => {
    // The meaning of a nested claim stands on its first row.
    const [root = ''] = name.split('.', 1);
    const meaning = explain(meanings, name, value) || (root === parent ? '' : explain(meanings, root, null));
    parent = root;
    return {
      name: fit(name),
      value: fit(typeof value === 'string' && value !== '' ? value : JSON.stringify(value)),
      meaning: [disclosedNote(mark, value), meaning].filter(Boolean).join('; '),
    };
  });
  const nameWidth = widest(
    rows.map(({ name }) => name),
    NAME_COLUMN,
  );
  const valueWidth = widest(
    rows.map(({ value }) => value),
    VALUE_COLUMN,
  );
  const lines = rows.flatMap(({ name, value, meaning }) => {
    const start = `${indent}${colors.cyan(name.padEnd(nameWidth))}  `;
    if (!meaning) return start + value;
    const room = WIDTH - indent.length - nameWidth - meaning.length - 4;
    if (value.length <= room) return `${start}${value.padEnd(Math.min(valueWidth, room))}  ${colors.dim(meaning)}`;
    return [start + value, `${indent}${' '.repeat(nameWidth)}  ${colors.dim(meaning)}`];
  });
  return rows.length < flat.length
    ? [...lines, indent + colors.dim(`… and ${flat.length - rows.length} more; add --all`)]
    : lines;
}
