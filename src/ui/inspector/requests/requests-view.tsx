import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Exchange } from '../../../traffic/exchange.ts';
import { ShareMenu } from '../../replay/share-menu.tsx';
import { factsOf } from '../engine/formats.ts';
import { FilterBar } from '../list/filter-bar.tsx';
import { type Column, focusGrid, Grid } from '../list/grid.tsx';
import type { ViewProps } from '../list/list-props.ts';
import { none } from '../list/selection.ts';
import { Split } from '../list/split.tsx';
import { NothingMatches, StatusBar } from '../list/status-bar.tsx';
import { noteOf } from '../log/reason.ts';
import type { Row } from '../log/row.ts';
import { VerdictMark } from '../report/findings.tsx';
import { clockTime, shown, splitUrl } from '../report/labels.ts';
import { RequestDetail } from './request-detail.tsx';

function formatsOf({ diagnosis }: Row): string {
  return [...new Set(diagnosis.sightings.map(({ report }) => factsOf(report.format).label))].join(', ');
}

/** Text that its column may cut short. */
const Cut = ({ text }: { text: string }) => <span title={text}>{text}</span>;

const REQUEST_COLUMNS: Column<Row>[] = [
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

const exchangeOf = ({ exchange }: Row): Exchange => exchange;

export function RequestsView({ log, controls, switches, status, empty, logged: all }: ViewProps): VNode {
  const matches = log.filter.matches.value;
  const { ids } = log.selectedRequests.value;
  const rows = useMemo(() => all.filter(matches.request), [all, matches]);
  const problems = useMemo(() => rows.filter((row) => row.hasProblem).length, [rows]);
  const selected = ids.size === 0 ? [] : rows.filter(({ id }) => ids.has(id));

  function close(): void {
    log.selectedRequests.value = none();
    focusGrid();
  }

  const share = <ShareMenu selected={selected.map(exchangeOf)} all={() => rows.map(exchangeOf)} />;
  const grid = <Grid label="Requests" rows={rows} columns={REQUEST_COLUMNS} selection={log.selectedRequests} />;
  return (
    <>
      <FilterBar log={log} before={controls} after={[switches, share]} />
      <Split
        list={rows.length > 0 ? grid : all.length > 0 ? <NothingMatches log={log} /> : empty}
        detail={selected.length > 0 && <RequestDetail rows={selected} onClose={close} />}
      />
      <StatusBar log={log} noun="request" shown={rows.length} total={all.length} problems={problems}>
        {status}
      </StatusBar>
    </>
  );
}
