import { wasRefused } from '../../../diagnosis/answer.ts';
import type { Diagnosis, JudgedSighting } from '../../../diagnosis/diagnosis.ts';
import { isInReferer } from '../../../diagnosis/request-findings.ts';
import { CARRIES_NO_TOKEN } from '../../../diagnosis/wording.ts';
import type { Report } from '../../../tokens/report.ts';
import { WORST_FIRST } from '../../../tokens/verdict.ts';
import type { Exchange } from '../../../traffic/exchange.ts';
import { headerValue } from '../../../traffic/headers.ts';
import { parseUrl } from '../../../traffic/hosts.ts';
import { sizeOf } from './cap.ts';

/** An estimate of a report's memory: it holds its token's text, and its claims and findings too. */
const BYTES_PER_TOKEN_CHARACTER = 3;

export interface Row {
  id: number;
  exchange: Exchange;
  diagnosis: Diagnosis;
  // The rest is worked out once, as the filter reads it for every row at each key.
  outcome: Outcome;
  hasProblem: boolean;
  /** What the text filter searches, in lower case. */
  words: string;
  host: string;
  bytes: number;
}

export type Tone = 'good' | 'warn' | 'bad' | '';

/** A verdict as it is shown. */
export interface Outcome {
  label: string;
  tone: Tone;
}

/** Without its issuer's key, a sound token is unverified: that is no cause for alarm. */
const TONES = { valid: 'good', unverified: '', 'not-yet-valid': 'bad', expired: 'bad', invalid: 'bad' } as const;

export const wordsOf = (code: string): string => code.replaceAll('-', ' ');

export function outcomeOfToken({ verdict }: Pick<Report, 'verdict'>): Outcome {
  return { label: wordsOf(verdict), tone: TONES[verdict] };
}

export function sentIn({ sightings }: Diagnosis): JudgedSighting[] {
  return sightings.filter((sighting) => sighting.side === 'request' && !isInReferer(sighting));
}

/** The tokens that a request stands or falls by: those it sent, else those it received. */
function decidingReports(diagnosis: Diagnosis): Report[] {
  const sent = sentIn(diagnosis);
  return (sent.length > 0 ? sent : diagnosis.sightings).map(({ report }) => report);
}

function outcomeOf(exchange: Exchange, diagnosis: Diagnosis): Outcome {
  const error = diagnosis.findings.find(({ severity }) => severity === 'error');
  if (error) return { label: wordsOf(error.code), tone: 'bad' };
  const reports = decidingReports(diagnosis);
  const verdict = WORST_FIRST.find((worst) => reports.some((report) => report.verdict === worst));
  // A token that was sent too late is an error, unless it may have expired where it stands.
  if (verdict === 'expired' && diagnosis.sightings.some(({ isExcused }) => isExcused))
    return { label: 'expired, allowed', tone: '' };
  if (verdict) return outcomeOfToken({ verdict });
  if (!wasRefused(exchange)) return { label: 'no token', tone: '' };
  // A failed grant, or an opaque token, was not refused for want of a token.
  return { label: diagnosis.refusal === CARRIES_NO_TOKEN ? 'no token' : 'refused', tone: 'bad' };
}

export function tokenHasProblem(report: Report): boolean {
  return TONES[report.verdict] === 'bad' || report.findings.some(({ severity }) => severity === 'warning');
}

function hasProblem(exchange: Exchange, diagnosis: Diagnosis): boolean {
  return (
    wasRefused(exchange) ||
    diagnosis.findings.some(({ severity }) => severity !== 'info') ||
    diagnosis.sightings.some((sighting) => tokenHasProblem(sighting.report) && !sighting.isExcused)
  );
}

export function toRow(id: number, exchange: Exchange, diagnosis: Diagnosis): Row {
  const { request, response } = exchange;
  const outcome = outcomeOf(exchange, diagnosis);
  const words = [request.method, request.url, response?.status, outcome.label].join(' ').toLowerCase();
  const characters = diagnosis.sightings.reduce((sum, { raw }) => sum + raw.length, 0);
  const bytes = sizeOf(exchange) + words.length + characters * BYTES_PER_TOKEN_CHARACTER;
  const host = parseUrl(request.url)?.host ?? '';
  return { id, exchange, diagnosis, outcome, hasProblem: hasProblem(exchange, diagnosis), words, host, bytes };
}

/** A preflight only repeats the address of the request that follows it. */
function isPassedPreflight({ request, response }: Exchange): boolean {
  const isPreflight = request.method === 'OPTIONS' && !!headerValue(request.headers, 'access-control-request-method');
  return isPreflight && (response?.status ?? 0) < 300;
}

/** A refusal is listed even with no token, as the lack of one is the likeliest reason. */
export function isWorthListing({ exchange, diagnosis }: Row): boolean {
  if (isPassedPreflight(exchange)) return false;
  return diagnosis.sightings.length > 0 || diagnosis.findings.length > 0 || wasRefused(exchange);
}
