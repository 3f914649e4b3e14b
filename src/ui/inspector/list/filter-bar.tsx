import type { ComponentChildren, VNode } from 'preact';
import type { FormatName } from '../../../tokens/report.ts';
import { WORST_FIRST } from '../../../tokens/verdict.ts';
import { formats } from '../engine/formats.ts';
import type { Criteria } from '../log/filter.ts';
import type { Log } from '../log/log.ts';
import { wordsOf } from '../log/row.ts';
import { Checkbox, Select } from '../widgets/fields.tsx';

interface Props {
  log: Log;
  before?: ComponentChildren;
  after?: ComponentChildren;
}

export function FilterBar({ log, before, after }: Props): VNode {
  const { criteria } = log.filter;
  const { text, format, verdict, problemsOnly } = criteria.value;

  function change(changes: Partial<Criteria>): void {
    criteria.value = { ...criteria.value, ...changes };
  }

  return (
    <div class="toolbar">
      {before}
      <input
        type="search"
        class="filter"
        aria-label="Filter"
        placeholder="Filter by URL, status or claim"
        autocomplete="off"
        spellcheck={false}
        value={text}
        onInput={(event) => change({ text: event.currentTarget.value })}
      />
      <Select
        label="Format"
        value={format}
        options={[['', 'All formats'], ...formats.value.map(({ name, label }): [FormatName, string] => [name, label])]}
        onChange={(chosen) => change({ format: chosen })}
      />
      <Select
        label="Verdict"
        value={verdict}
        options={[['', 'All verdicts'], ...WORST_FIRST.map((name) => [name, wordsOf(name)] as const)]}
        onChange={(chosen) => change({ verdict: chosen })}
      />
      <Checkbox label="Problems only" checked={problemsOnly} onChange={(on) => change({ problemsOnly: on })} />
      {after}
    </div>
  );
}
