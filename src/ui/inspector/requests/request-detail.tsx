import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Row } from '../log/row.ts';
import { IconButton } from '../widgets/icon.tsx';
import { Scroller } from '../widgets/scroller.tsx';
import { Tabs } from '../widgets/tabs.tsx';
import { Explanation } from './explanation.tsx';
import { Headers } from './headers.tsx';

type DetailTab = 'explanation' | 'headers';

/** Shared, so that stepping through requests stays on one tab. */
const chosenTab = signal<DetailTab>('explanation');

function choose(name: DetailTab): void {
  chosenTab.value = name;
}

export function RequestDetail({ rows, onClose }: { rows: readonly Row[]; onClose?: () => void }): VNode {
  const [row] = rows;
  const active = chosenTab.value;
  return (
    <Tabs
      label="Request"
      tabs={[
        ['explanation', 'Explanation'],
        ['headers', 'Headers'],
      ]}
      active={active}
      onChange={choose}
      before={onClose && <IconButton icon="close" label="Close the detail" onClick={onClose} />}
    >
      {row && active === 'explanation' && (
        <Scroller key={row.id} label="Explanation">
          <Explanation row={row} />
        </Scroller>
      )}
      {row && active === 'headers' && <Headers exchange={row.exchange} />}
    </Tabs>
  );
}
