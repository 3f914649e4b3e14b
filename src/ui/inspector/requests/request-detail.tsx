import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Exchange, Header } from '../../../traffic/exchange.ts';
import { ReplayView } from '../../replay/replay-view.tsx';
import { ShareMenu } from '../../replay/share-menu.tsx';
import type { Row } from '../log/row.ts';
import { shown } from '../report/labels.ts';
import { IconButton } from '../widgets/icon.tsx';
import { AfterPaint, Scroller } from '../widgets/layout.tsx';
import { Tabs } from '../widgets/tabs.tsx';
import { Explanation } from './explanation.tsx';

function Side({ title, headers }: { title: string; headers: Header[] }): VNode {
  return (
    <section>
      <h3>{title}</h3>
      <dl class="facts headers">
        {headers.slice(0, 200).map(([name, value]) => (
          <div key={name + value}>
            <dt>{shown(name, 100)}</dt>
            <dd>
              <code>{shown(value)}</code>
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

function Headers({ exchange: { request, response } }: { exchange: Exchange }): VNode {
  return (
    <Scroller label="Headers">
      <Side title="Request" headers={[[request.method, request.url], ...request.headers]} />
      {response && <Side title={`Response ${response.status}`} headers={response.headers} />}
    </Scroller>
  );
}

type DetailTab = 'explanation' | 'headers' | 'replay';

const TABS = [
  ['explanation', 'Explanation'],
  ['headers', 'Headers'],
  ['replay', 'Replay'],
] as const;

/** Shared, so that stepping through requests stays on one tab. */
const chosenTab = signal<DetailTab>('explanation');

function choose(name: DetailTab): void {
  chosenTab.value = name;
}

export function RequestDetail({ rows, onClose }: { rows: readonly Row[]; onClose?: () => void }): VNode {
  const [row] = rows;
  const isSeveral = rows.length > 1;
  const active = isSeveral ? 'replay' : chosenTab.value;
  const exchanges = rows.map(({ exchange }) => exchange);
  return (
    <Tabs
      label="Request"
      tabs={isSeveral ? TABS.slice(-1) : TABS}
      active={active}
      onChange={choose}
      before={onClose && <IconButton icon="close" label="Close the detail" onClick={onClose} />}
      after={!onClose && <ShareMenu selected={exchanges} all={() => exchanges} />}
    >
      {row && active === 'explanation' && (
        <Scroller key={row.id} label="Explanation">
          <AfterPaint>
            <Explanation row={row} />
          </AfterPaint>
        </Scroller>
      )}
      {row && active === 'headers' && <Headers exchange={row.exchange} />}
      {active === 'replay' && (
        <Scroller label="Replay">
          <ReplayView exchanges={exchanges} />
        </Scroller>
      )}
    </Tabs>
  );
}
