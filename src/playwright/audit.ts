// Audits one recorded request, with the live lock and any keys that the test gives.
import { stripVTControlCharacters } from 'node:util';
import { formatTable } from '../cli/replay/table.ts';
import { type ReplayOptions, replay } from '../node-replay/replay.ts';
import { labelOf, type ReplayReport } from '../replay/result.ts';
import { planReplay } from '../replay/run.ts';
import type { Exchange } from '../traffic/exchange.ts';
import type { Extension } from './extension.ts';
import type { Recording } from './recording.ts';

/** A part of the URL, a pattern for it, or a test of it. */
export type UrlMatch = string | RegExp | ((url: URL) => boolean);

export type AuditOptions = Pick<ReplayOptions, 'signerKey' | 'key' | 'target' | 'unsafe' | 'timeout' | 'signal'>;

const MAX_LISTED = 8;
const ADVICE = {
  holder: 'No live lock holds this token: audit before the lock ends, or give the key that signed it with signerKey.',
};

function matches(match: UrlMatch, url: string): boolean {
  if (typeof match === 'string') return url.includes(match);
  if (match instanceof RegExp) return url.search(match) >= 0;
  if (typeof match === 'function') return match(new URL(url));
  throw new TypeError('countersign.audit() takes a part of a URL, a RegExp or a function, and then its options.');
}

/** The latest, whose token is the freshest. One that the server accepted goes before one that it did not. */
function choose(exchanges: Exchange[], match: UrlMatch): Exchange {
  const { jobs } = planReplay(exchanges, { target: null, unsafe: true });
  const matching = jobs.filter(({ request }) => matches(match, request.url));
  const job = matching.findLast(({ capturedStatus }) => (capturedStatus ?? 400) < 400) ?? matching.at(-1);
  const chosen = job && exchanges[job.subject.index];
  if (chosen) return chosen;
  const labels = [...new Set(jobs.map(({ subject }) => labelOf(subject)))].slice(-MAX_LISTED);
  throw new Error(
    labels.length > 0
      ? `No request with a token matches. The latest with one are:\n  ${labels.join('\n  ')}`
      : 'No request has carried a token yet. Wait for one before the audit, as with page.waitForResponse().',
  );
}

/** Gives the result redacted. Rejects when nothing could be sent, which no test should take for a verdict. */
export async function auditRequest(
  recording: Recording,
  extension: Extension,
  match: UrlMatch = '',
  options: AuditOptions = {},
): Promise<ReplayReport> {
  const exchanges = [choose(await recording.exchanges(), match)];
  const audit = recording.redacted(
    await extension.withLocks((lock) =>
      replay({ kind: 'har', exchanges, text: '', problems: [] }, { ...options, audit: true }, { lock, advice: ADVICE }),
    ),
  );
  if (audit.results.length === 0) throw new Error(audit.problems.join(' '));
  return audit;
}

export const describeAudit = (audit: ReplayReport): string => stripVTControlCharacters(formatTable(audit));
