import { useSignal } from '@preact/signals';
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { visible } from '../../diagnosis/visible.ts';
import { hasPassed, labelOf, type ReplayResult, tally } from '../../replay/result.ts';
import { SKIP_REASONS } from '../../replay/selection.ts';
import { VARIATIONS } from '../../replay/variations.ts';
import type { Exchange } from '../../traffic/exchange.ts';
import { Detail } from './detail.tsx';
import type { Stage } from './session.ts';

const MAX_REQUESTS = 100;
const COLUMNS = ['Result', 'Variation', 'Expected', 'Actual', 'Time'];

interface SummaryProps {
  stage: Extract<Stage, { name: 'running' | 'finished' }>;
  onStop(): void;
}

export function Summary({ stage, onStop }: SummaryProps): JSX.Element {
  if (stage.name === 'running') {
    return (
      <div key="running" class="row replay-summary notice">
        <progress aria-label="Requests replayed" {...(stage.total > 1 && { value: stage.done, max: stage.total })} />
        <span>{tally(stage)}</span>
        <button type="button" class="quiet" onClick={onStop}>
          Stop
        </button>
      </div>
    );
  }
  const { run } = stage;
  const reasons = Map.groupBy(
    run.skipped.filter(({ code }) => code !== 'interrupted'),
    ({ code }) => SKIP_REASONS[code],
  );
  return (
    <div key="finished" role="status" class={`replay-summary notice ${hasPassed(run) ? 'good' : 'bad'}`}>
      <strong>{run.results.length > 0 ? tally(run) : 'Nothing was replayed.'}</strong>
      {run.problems.map((problem) => (
        <p key={problem}>{visible(problem)}</p>
      ))}
      {[...reasons].map(([reason, { length }]) => (
        <p key={reason}>
          {length === 1 ? 'One request was' : `${length} requests were`} left out. {reason}
        </p>
      ))}
      {run.notes.map((note) => (
        <p key={note} class="replay-note">
          {visible(note)}
        </p>
      ))}
    </div>
  );
}

function Row({ result, original }: { result: ReplayResult; original: Exchange | undefined }): JSX.Element {
  const { passed, variation, expected, status, ms, failure, delivery } = result;
  const isOpen = useSignal(false);
  const toggle = (): void => {
    isOpen.value = !isOpen.value;
  };
  return (
    <>
      <tr class="replay-row" data-variation={variation}>
        <td>
          <span class={`badge ${passed ? 'good' : 'bad'}`}>{passed ? 'Pass' : 'Fail'}</span>
        </td>
        <th scope="row">
          <button type="button" class="quiet" aria-expanded={isOpen.value} disabled={!delivery} onClick={toggle}>
            {variation}
          </button>
          <span class="muted replay-sends">{VARIATIONS[variation].sends}</span>
        </th>
        <td>{expected}</td>
        <td>{status ?? 'none'}</td>
        <td class="muted">{Math.round(ms)} ms</td>
      </tr>
      {failure && (
        <tr>
          <td />
          <td colSpan={COLUMNS.length - 1} class="replay-failure">
            {visible(failure)}
          </td>
        </tr>
      )}
      {isOpen.value && delivery && (
        <tr>
          <td colSpan={COLUMNS.length}>
            <Detail delivery={delivery} original={original?.response ?? null} />
          </td>
        </tr>
      )}
    </>
  );
}

function Subject({ result }: { result: ReplayResult }): JSX.Element {
  const label = useMemo(() => visible(labelOf(result)), [result]);
  return (
    <tr>
      <th scope="rowgroup" colSpan={COLUMNS.length} class="replay-subject">
        {label}
      </th>
    </tr>
  );
}

export function Results({
  results,
  exchanges,
}: {
  results: ReplayResult[];
  exchanges: Exchange[];
}): JSX.Element | null {
  if (results.length === 0) return null;
  const groups = [...Map.groupBy(results, ({ index }) => index)];
  const isLong = groups.length > MAX_REQUESTS;
  const shown = isLong ? groups.filter(([, group]) => group.some(({ passed }) => !passed)) : groups;
  return (
    <table class="replay-table" aria-label="Expected and actual answers">
      {isLong && <caption class="muted">Only requests with a failure are listed, {MAX_REQUESTS} at most.</caption>}
      <thead>
        <tr>
          {COLUMNS.map((column) => (
            <th key={column} scope="col">
              {column}
            </th>
          ))}
        </tr>
      </thead>
      {shown.slice(0, MAX_REQUESTS).map(([index, group]) => (
        <tbody key={index}>
          {group[0] && <Subject result={group[0]} />}
          {group.map((result) => (
            <Row key={result.variation} result={result} original={exchanges[index]} />
          ))}
        </tbody>
      ))}
    </table>
  );
}
