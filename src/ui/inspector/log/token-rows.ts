import type { JudgedSighting } from '../../../diagnosis/diagnosis.ts';
import type { Report } from '../../../tokens/report.ts';
import type { LooseToken } from '../engine/loose.ts';
import type { Row } from './row.ts';

export interface Use {
  row: Row;
  sighting: JudgedSighting;
}

/** One distinct token, and everywhere that it was seen. */
export interface TokenRow {
  /** The token itself. */
  id: string;
  /** As it stood when it was first sent, else when it was first seen. */
  report: Report;
  judgedAt: number;
  /** The first response that held it, unless a request had it earlier. */
  issued: Use | null;
  /** One for each request that carried it. */
  sent: Use[];
  /** Outside any request, such as a storage key. */
  places: string[];
}

export function distinctTokens(rows: readonly Row[], loose: readonly LooseToken[]): TokenRow[] {
  const tokens = new Map<string, TokenRow>();

  function tokenFor(report: Report, judgedAt: number): TokenRow {
    const token = tokens.get(report.raw) ?? { id: report.raw, report, judgedAt, issued: null, sent: [], places: [] };
    tokens.set(token.id, token);
    return token;
  }

  for (const row of rows) {
    for (const sighting of row.diagnosis.sightings) {
      const at = sighting.at ?? row.diagnosis.at;
      const token = tokenFor(sighting.report, at);
      if (sighting.side === 'response') {
        if (token.sent.length === 0) token.issued ??= { row, sighting };
      } else if (token.sent.at(-1)?.row !== row) {
        if (token.sent.length === 0) Object.assign(token, { report: sighting.report, judgedAt: at });
        token.sent.push({ row, sighting });
      }
    }
  }
  for (const { report, judgedAt, place } of loose) tokenFor(report, judgedAt).places.push(place);
  return [...tokens.values()];
}
