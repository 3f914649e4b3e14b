import type { Column } from '../list/grid-row.tsx';
import { outcomeOfToken } from '../log/row.ts';
import type { TokenRow } from '../log/token-rows.ts';
import { VerdictMark } from '../report/findings.tsx';
import { abridged, labelOf, shown, splitUrl } from '../report/labels.ts';

function sourceOf({ issued, places }: TokenRow): string {
  if (!issued) return shown(places[0] ?? '', 200);
  const { host, path } = splitUrl(issued.row.exchange.request.url);
  return host + path;
}

/** Whose it is, which tells tokens apart better than their text does. */
function subjectOf({ report: { claims, signer } }: TokenRow): string {
  const subject = [claims.email, claims.sub, claims.u, signer].find((value) => typeof value === 'string');
  return shown(subject ?? '', 100);
}

function hostsOf({ sent }: TokenRow): string {
  const hosts = new Set(sent.map(({ row }) => row.host));
  return [...hosts].slice(0, 10).join(', ');
}

export const TOKEN_COLUMNS: Column<TokenRow>[] = [
  { title: 'Format', name: 'kind', cell: ({ report }) => labelOf(report) },
  { title: 'Subject', name: 'subject', cell: subjectOf },
  { title: 'Token', name: 'token', cell: ({ report }) => <code>{abridged(report.raw)}</code> },
  { title: 'Verdict', name: 'token-verdict', cell: ({ report }) => <VerdictMark {...outcomeOfToken(report)} /> },
  { title: 'Came from', name: 'source', cell: sourceOf },
  { title: 'Sent to', name: 'hosts', cell: hostsOf },
  { title: 'Sent', name: 'count', cell: ({ sent }) => (sent.length > 0 ? `${sent.length.toLocaleString('en')}×` : '') },
];
