import type { ComponentChildren, VNode } from 'preact';
import { MAX_MEGABYTES, MAX_REQUESTS } from '../log/cap.ts';
import { NO_CRITERIA } from '../log/filter.ts';
import type { Log } from '../log/log.ts';
import { counted } from '../report/labels.ts';
import { Empty } from '../widgets/layout.tsx';

interface Props {
  log: Log;
  noun: string;
  shown: number;
  total: number;
  problems: number;
  children?: ComponentChildren;
}

export function StatusBar({ log, noun, shown, total, problems, children }: Props): VNode {
  const dropped = log.dropped.value;
  return (
    <div class="status-bar">
      <span>
        {shown < total && `${shown.toLocaleString('en')} of `}
        {counted(total, noun)}
      </span>
      {problems > 0 && <span>{problems.toLocaleString('en')} with problems</span>}
      {dropped > 0 && (
        <span class="warn toned">
          Dropped the oldest {counted(dropped, 'request')}: the log keeps {MAX_REQUESTS.toLocaleString('en')}, or{' '}
          {MAX_MEGABYTES} MB
        </span>
      )}
      {children}
    </div>
  );
}

export function NothingMatches({ log }: { log: Log }): VNode {
  function reset(): void {
    log.filter.criteria.value = NO_CRITERIA;
  }
  return (
    <Empty title="Nothing matches the filter">
      <button type="button" onClick={reset}>
        Show all
      </button>
    </Empty>
  );
}
