import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { FilterBar } from '../list/filter-bar.tsx';
import { focusGrid, Grid } from '../list/grid.tsx';
import type { ViewProps } from '../list/list-props.ts';
import { none, only } from '../list/selection.ts';
import { Split } from '../list/split.tsx';
import { NothingMatches, StatusBar } from '../list/status-bar.tsx';
import { NO_CRITERIA } from '../log/filter.ts';
import { type Row, tokenHasProblem } from '../log/row.ts';
import { Comparison } from '../report/compare.tsx';
import { AfterPaint } from '../widgets/after-paint.tsx';
import { Empty } from '../widgets/empty.tsx';
import { IconButton } from '../widgets/icon.tsx';
import { TOKEN_COLUMNS } from './columns.tsx';
import { TokenDetail } from './token-detail.tsx';

export function TokensView({ log, logged, onShowRequests, ...slots }: ViewProps & { onShowRequests(): void }): VNode {
  const all = useMemo(() => log.tokens(), [logged, log.loose.value]);
  const matches = log.filter.matches.value;
  const { ids } = log.selectedTokens.value;
  const rows = useMemo(() => all.filter(matches.token), [all, matches]);
  const problems = useMemo(() => rows.filter(({ report }) => tokenHasProblem(report)).length, [rows]);
  const [first, second, third] = ids.size === 0 ? [] : rows.filter(({ id }) => ids.has(id));

  function close(): void {
    log.selectedTokens.value = none();
    focusGrid();
  }

  function showRequest(row: Row): void {
    if (!matches.request(row)) log.filter.criteria.value = NO_CRITERIA;
    log.selectedRequests.value = only(row.id);
    onShowRequests();
  }

  const detail = first && (
    <>
      <div class="tab-bar">
        <IconButton icon="close" label="Close the detail" onClick={close} />
        <span class="muted">{second ? 'Claim by claim' : 'Select a second token with Ctrl or ⌘ to compare'}</span>
      </div>
      {!second && (
        <AfterPaint key={first.id}>
          <TokenDetail token={first} onShowRequest={showRequest} />
        </AfterPaint>
      )}
      {second && !third && <Comparison left={first.report} right={second.report} />}
      {third && <Empty title="Select two tokens to compare them" />}
    </>
  );

  const grid = <Grid label="Tokens" rows={rows} columns={TOKEN_COLUMNS} selection={log.selectedTokens} />;
  return (
    <>
      <FilterBar log={log} before={slots.controls} after={slots.switches} />
      <Split
        list={rows.length > 0 ? grid : all.length > 0 ? <NothingMatches log={log} /> : slots.empty}
        detail={detail}
      />
      <StatusBar log={log} noun="token" shown={rows.length} total={all.length} problems={problems}>
        {slots.status}
      </StatusBar>
    </>
  );
}
