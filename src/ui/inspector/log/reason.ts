import { isInReferer } from '../../../diagnosis/request-findings.ts';
import { isRefused, reasonOf } from '../../../diagnosis/wording.ts';
import type { Report } from '../../../tokens/report.ts';
import { counted } from '../report/labels.ts';
import { type Row, sentIn } from './row.ts';

export function reasonOfToken(report: Report): string {
  if (report.verdict !== 'valid') return reasonOf(report)?.message ?? 'Its signature could not be checked.';
  const proven =
    report.type === 'jwe' && !report.embedded ? 'It was encrypted with your secret' : 'The signature is good';
  return report.expiresAt ? `${proven}, and the token is in date.` : `${proven}.`;
}

function withNothingSent({ diagnosis: { sightings } }: Row): string {
  const received = sightings.filter(({ side }) => side === 'response').map(({ report }) => report);
  const count = new Set(received.map(({ raw }) => raw)).size;
  if (count === 0)
    return `The request carried no token${sightings.some(isInReferer) ? ', but its Referer shows one' : ''}.`;
  const faulty = received.find(isRefused);
  if (!faulty) return `The response holds ${counted(count, 'token')}.`;
  return `The response holds ${count > 1 ? `${counted(count, 'token')}, not all of them sound` : 'a faulty token'}. ${reasonOfToken(faulty)}`;
}

/** What leads a request's explanation. */
export function reasonOfRow(row: Row): string {
  const { refusal, findings } = row.diagnosis;
  // A refusal is the first sentence of a finding, whose way out belongs with it.
  if (refusal) return findings.find(({ message }) => message.startsWith(refusal))?.message ?? refusal;
  if (sentIn(row.diagnosis).length === 0) return withNothingSent(row);
  const allowed = findings.find(({ code }) => code === 'expiry-allowed');
  if (allowed) return allowed.message;
  const doubted = sentIn(row.diagnosis).find(({ report }) => report.verdict === 'unverified')?.report;
  if (doubted?.signature === 'valid') return reasonOfToken(doubted);
  return row.outcome.tone === 'good'
    ? 'Every token was valid when the request was sent.'
    : 'No check failed, but a signature is unverified.';
}

/** For the list: empty where all is well. */
export function noteOf(row: Row): string {
  if (!row.hasProblem) return '';
  const { findings, sightings, refusal } = row.diagnosis;
  if (refusal || row.outcome.tone === 'bad') return refusal ?? reasonOfRow(row);
  const all = [...findings, ...sightings.flatMap(({ report }) => report.findings)];
  return all.find(({ severity }) => severity !== 'info')?.message ?? reasonOfRow(row);
}
