// biome-ignore-all lint/a11y/useSemanticElements: a table cannot place its rows freely, as a windowed list must
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid holds the focus, and names its active row
import type { VNode } from 'preact';
import { useId, useLayoutEffect } from 'preact/hooks';
import { type Column, GridRow } from './grid-row.tsx';
import { type Selection, select, selectByKey } from './selection.ts';
import { ROW_HEIGHT, useWindow } from './use-window.ts';

interface Props<Id, Row> {
  label: string;
  rows: readonly Row[];
  columns: Column<Row>[];
  selection: Selection<Id>;
}

/** For a control that is about to vanish. */
export function focusGrid(): void {
  document.querySelector<HTMLElement>('.grid')?.focus();
}

/** A list that draws only the rows in sight, with selection by pointer and by keyboard. */
export function Grid<Id, Row extends { id: Id }>({ label, rows, columns, selection }: Props<Id, Row>): VNode {
  const prefix = useId();
  const { ids, cursor: cursorId } = selection.value;
  const cursor = cursorId === null ? -1 : rows.findIndex((row) => row.id === cursorId);
  const { ref, first, end, pageSize, height, measure, reveal } = useWindow(rows.length, cursor, ids.size === 0);
  useLayoutEffect(reveal, [cursorId, height]);

  function onKeyDown(event: KeyboardEvent): void {
    const next = selectByKey(selection.value, rows, event, pageSize);
    if (!next) return;
    selection.value = next;
    event.preventDefault();
    // DevTools would take Escape for its drawer.
    event.stopPropagation();
  }

  function onClick({ shiftKey, ctrlKey, metaKey }: MouseEvent, index: number): void {
    selection.value = select(selection.value, rows, index, shiftKey ? 'range' : ctrlKey || metaKey ? 'toggle' : 'only');
  }

  return (
    <div
      ref={ref}
      class="grid"
      role="grid"
      tabIndex={0}
      aria-label={label}
      aria-multiselectable
      aria-rowcount={rows.length + 1}
      aria-activedescendant={cursor >= first && cursor < end ? `${prefix}-${cursor}` : undefined}
      onScroll={measure}
      onKeyDown={onKeyDown}
    >
      <div role="row" class="grid-row grid-head" aria-rowindex={1}>
        {columns.map(({ title, name }) => (
          <div key={name} role="columnheader" class={`column-${name}`}>
            {title}
          </div>
        ))}
      </div>
      <div role="rowgroup" class="grid-body" style={{ height: `${rows.length * ROW_HEIGHT}px` }}>
        {rows.slice(first, end).map((row, offset) => {
          const index = first + offset;
          return (
            <GridRow
              // A row that leaves the window hands its elements to one that enters.
              key={index % (end - first)}
              id={`${prefix}-${index}`}
              row={row}
              index={index}
              columns={columns}
              isSelected={ids.has(row.id)}
              hasCursor={index === cursor}
              onClick={(event) => onClick(event, index)}
            />
          );
        })}
      </div>
    </div>
  );
}
