import { FORMAT_NAMES } from '../../../diagnosis/wording.ts';
import type { Column } from '../list/grid-row.tsx';
import { noteOf } from '../log/reason.ts';
import type { Row } from '../log/row.ts';
import { VerdictMark } from '../report/findings.tsx';
import { clockTime, shown, splitUrl } from '../report/labels.ts';

function formatsOf({ diagnosis }: Row): string {
  return [...new Set(diagnosis.sightings.map(({ report }) => FORMAT_NAMES[report.format]))].join(', ');
}

/** Text that its column may cut short. */
const Cut = ({ text }: { text: string }) => <span title={text}>{text}</span>;

export const REQUEST_COLUMNS: Column<Row>[] = [
  { title: 'Time', name: 'time', cell: ({ exchange }) => clockTime(exchange.sentAt) },
  { title: 'Method', name: 'method', cell: ({ exchange }) => shown(exchange.request.method, 20) },
  {
    title: 'URL',
    name: 'url',
    cell({ exchange: { request } }) {
      const { host, path } = splitUrl(request.url);
      return (
        <span title={shown(request.url, 500)}>
          <span class="muted host">{host}</span>
          {path}
        </span>
      );
    },
  },
  {
    title: 'Status',
    name: 'status',
    cell: ({ exchange: { response } }) =>
      response?.status ? (
        <span class={response.status >= 400 ? 'toned bad' : ''}>{response.status}</span>
      ) : (
        <span title="No response">–</span>
      ),
  },
  { title: 'Formats', name: 'formats', cell: (row) => <Cut text={formatsOf(row)} /> },
  { title: 'Verdict', name: 'verdict', cell: (row) => <VerdictMark {...row.outcome} /> },
  { title: 'Reason', name: 'reason', cell: (row) => <Cut text={shown(noteOf(row), 300)} /> },
];
