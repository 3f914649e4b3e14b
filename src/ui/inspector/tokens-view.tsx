import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { FilterBar } from './list/filter-bar.tsx';
import { type Column, focusGrid, Grid } from './list/grid.tsx';
import type { ViewProps } from './list/list-props.ts';
import { none, only } from './list/selection.ts';
import { Split } from './list/split.tsx';
import { NothingMatches, StatusBar } from './list/status-bar.tsx';
import { NO_CRITERIA } from './log/filter.ts';
import { outcomeOfToken, type Row, tokenHasProblem } from './log/row.ts';
import type { TokenRow, Use } from './log/token-rows.ts';
import { Comparison } from './report/compare.tsx';
import { VerdictMark } from './report/findings.tsx';
import { abridged, clockTime, labelOf, placeOf, shown, splitUrl } from './report/labels.ts';
import { TokenReport } from './report/token-report.tsx';
import { IconButton } from './widgets/icon.tsx';
import { AfterPaint, Empty, Scroller, Some } from './widgets/layout.tsx';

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

const TOKEN_COLUMNS: Column<TokenRow>[] = [
  { title: 'Format', name: 'kind', cell: ({ report }) => labelOf(report) },
  { title: 'Subject', name: 'subject', cell: subjectOf },
  { title: 'Token', name: 'token', cell: ({ report }) => <code>{abridged(report.raw)}</code> },
  { title: 'Verdict', name: 'token-verdict', cell: ({ report }) => <VerdictMark {...outcomeOfToken(report)} /> },
  { title: 'Came from', name: 'source', cell: sourceOf },
  { title: 'Sent to', name: 'hosts', cell: hostsOf },
  { title: 'Sent', name: 'count', cell: ({ sent }) => (sent.length > 0 ? `${sent.length.toLocaleString('en')}×` : '') },
];

interface Props {
  token: TokenRow;
  onShowRequest(row: Row): void;
}

function TokenDetail({ token: { report, judgedAt, issued, sent, places }, onShowRequest }: Props): VNode {
  const uses = issued ? [issued, ...sent] : sent;
  const isTimed = uses[0] !== undefined && uses[0].row.exchange.sentAt !== null;
  const name = !isTimed ? 'checked' : sent.length > 0 ? 'sent' : 'received';

  function line({ row, sighting }: Use): VNode {
    const { request, response, sentAt } = row.exchange;
    return (
      <li key={`${row.id} ${sighting.side}`}>
        <span class="muted">{clockTime(sentAt)}</span>
        <button type="button" class="link" onClick={() => onShowRequest(row)}>
          {shown(request.method, 20)} {row.host}
          {splitUrl(request.url).path}
        </button>
        <span>{response?.status || ''}</span>
        <span class="muted">{placeOf(sighting)}</span>
      </li>
    );
  }

  return (
    <Scroller label="Token">
      <TokenReport
        isAlone
        report={report}
        moment={{ at: judgedAt, name }}
        caption={shown(places.slice(0, 5).join(' · '))}
      >
        {uses.length > 0 && (
          <section>
            <h4>Seen in</h4>
            <Some items={uses} step={8}>
              {(some) => <ul class="uses plain">{some.map(line)}</ul>}
            </Some>
          </section>
        )}
      </TokenReport>
    </Scroller>
  );
}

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
