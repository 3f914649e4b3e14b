import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Exchange } from '../../../traffic/exchange.ts';
import { ShareMenu } from '../../replay/share-menu.tsx';
import { FilterBar } from '../list/filter-bar.tsx';
import { focusGrid, Grid } from '../list/grid.tsx';
import type { ViewProps } from '../list/list-props.ts';
import { none } from '../list/selection.ts';
import { Split } from '../list/split.tsx';
import { NothingMatches, StatusBar } from '../list/status-bar.tsx';
import type { Row } from '../log/row.ts';
import { REQUEST_COLUMNS } from './columns.tsx';
import { RequestDetail } from './request-detail.tsx';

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
