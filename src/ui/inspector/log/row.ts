import type { Diagnosis, JudgedSighting } from '../../../diagnosis/diagnosis.ts';
import { reasonOf as findingBehind } from '../../../diagnosis/wording.ts';
import { WORST_FIRST } from '../../../tokens/judge.ts';
import type { Report } from '../../../tokens/report.ts';
import type { Exchange } from '../../../traffic/exchange.ts';

export interface Row {
  id: number;
  exchange: Exchange;
  diagnosis: Diagnosis;
  host: string;
  bytes: number;
}

export type Tone = 'good' | 'warn' | 'bad' | '';

/** A verdict as it is shown. */
export interface Outcome {
  label: string;
  tone: Tone;
}

const TONES = { valid: 'good', unverified: 'warn', 'not-yet-valid': 'bad', expired: 'bad', invalid: 'bad' } as const;

export const wordsOf = (code: string): string => code.replaceAll('-', ' ');

export function outcomeOfToken({ verdict }: Pick<Report, 'verdict'>): Outcome {
  return { label: wordsOf(verdict), tone: TONES[verdict] };
}

export function reasonOfToken(report: Report): string {
  if (report.verdict !== 'valid') return findingBehind(report)?.message ?? 'Its signature could not be checked.';
  return report.expiresAt ? 'The signature is good, and the token is in date.' : 'The signature is good.';
}

export function wasRefused({ response }: Exchange): boolean {
  return response?.status === 401 || response?.status === 403;
}

export function sentIn({ sightings }: Diagnosis): JudgedSighting[] {
  return sightings.filter(({ side }) => side === 'request');
}

/** The tokens that a request stands or falls by: those it sent, else those it received. */
export function decidingReports(diagnosis: Diagnosis): Report[] {
  const sent = sentIn(diagnosis);
  return (sent.length > 0 ? sent : diagnosis.sightings).map(({ report }) => report);
}

export function outcomeOfRow({ diagnosis }: Row): Outcome {
  const error = diagnosis.findings.find(({ severity }) => severity === 'error');
  if (error) return { label: wordsOf(error.code), tone: 'bad' };
  const reports = decidingReports(diagnosis);
  const verdict = WORST_FIRST.find((worst) => reports.some((report) => report.verdict === worst));
  return verdict ? outcomeOfToken({ verdict }) : { label: 'no token', tone: '' };
}

export function tokenHasProblem(report: Report): boolean {
  return TONES[report.verdict] === 'bad' || report.findings.some(({ severity }) => severity === 'warning');
}

export function rowHasProblem({ exchange, diagnosis }: Row): boolean {
  return (
    wasRefused(exchange) ||
    diagnosis.findings.some(({ severity }) => severity !== 'info') ||
    diagnosis.sightings.some(({ report }) => tokenHasProblem(report))
  );
}

/** A refusal is listed even with no token, as the lack of one is the likeliest reason. */
export function isWorthListing({ exchange, diagnosis }: Row): boolean {
  return diagnosis.sightings.length > 0 || diagnosis.findings.length > 0 || wasRefused(exchange);
}

/** The one sentence that leads a request's explanation. */
export function reasonOf(row: Row): string {
  const { diagnosis } = row;
  if (diagnosis.refusal) return diagnosis.refusal;
  const hasSent = sentIn(diagnosis).length > 0;
  const { tone } = outcomeOfRow(row);
  if (diagnosis.sightings.length === 0) return 'The request carried no token.';
  if (!hasSent) return 'The request carried no token, and the response holds one.';
  return tone === 'good'
    ? 'Every token was valid when the request was sent.'
    : 'No fault shows, but a signature could not be checked.';
}
