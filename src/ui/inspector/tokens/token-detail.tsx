import type { VNode } from 'preact';
import type { Row } from '../log/row.ts';
import type { TokenRow, Use } from '../log/token-rows.ts';
import { clockTime, placeOf, shown, splitUrl } from '../report/labels.ts';
import { TokenReport } from '../report/token-report.tsx';
import { Scroller } from '../widgets/scroller.tsx';
import { Some } from '../widgets/some.tsx';

interface Props {
  token: TokenRow;
  onShowRequest(row: Row): void;
}

export function TokenDetail({ token: { report, judgedAt, issued, sent, places }, onShowRequest }: Props): VNode {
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
