// biome-ignore-all lint/a11y/useSemanticElements: a table cannot place its rows freely, as a windowed list must
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid holds the focus, and names its active row
// biome-ignore-all lint/a11y/useKeyWithClickEvents: the grid takes the keys for its rows
import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { type Selection, select, selectByKey } from './selection.ts';

/** The same as `--row-height`. The header is one row high. */
const ROW_HEIGHT = 22;
const SPARE_ROWS = 4;

/** Which rows of a scrolling list are in sight. A list that is scrolled to its end follows new rows. */
function useWindow(rowCount: number, cursor: number, isFollowing: boolean) {
  const ref = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(false);
  const [{ top, height }, setView] = useState({ top: 0, height: 0 });

  function measure(): void {
    if (!ref.current) return;
    const { scrollTop, clientHeight, scrollHeight } = ref.current;
    isAtEnd.current = scrollTop > 0 && scrollHeight - scrollTop - clientHeight < ROW_HEIGHT / 2;
    setView((view) =>
      view.top === scrollTop && view.height === clientHeight ? view : { top: scrollTop, height: clientHeight },
    );
  }

  function reveal(index: number): void {
    const list = ref.current;
    if (!list || index < 0) return;
    const lowest = (index + 2) * ROW_HEIGHT - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), index * ROW_HEIGHT);
    measure();
  }

  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    if (ref.current) observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);

  useLayoutEffect(() => {
    if (isFollowing && isAtEnd.current) reveal(rowCount - 1);
  }, [rowCount]);

  const first = Math.max(0, Math.min(Math.floor(top / ROW_HEIGHT), rowCount - 1) - SPARE_ROWS);
  const pageSize = Math.max(1, Math.floor(height / ROW_HEIGHT) - 1);
  return {
    ref,
    first,
    end: first + pageSize + 2 * SPARE_ROWS,
    pageSize,
    height,
    measure,
    reveal: () => reveal(cursor),
  };
}

export interface Column<Row> {
  title: string;
  /** Its class, which gives its width, and hides it in a narrow list. */
  name: string;
  cell(row: Row): ComponentChildren;
}

interface RowProps<Row> {
  id: string;
  row: Row;
  index: number;
  columns: Column<Row>[];
  isSelected: boolean;
  hasCursor: boolean;
  onClick(event: MouseEvent): void;
}

function GridRow<Row>({ id, row, index, columns, isSelected, hasCursor, onClick }: RowProps<Row>): VNode {
  const cells = useMemo(
    () =>
      columns.map(({ name, cell }) => (
        <div key={name} role="gridcell" class={`column-${name}`}>
          {cell(row)}
        </div>
      )),
    [row, columns],
  );
  return (
    <div
      id={id}
      role="row"
      class={`grid-row${index % 2 ? ' odd' : ''}${hasCursor ? ' cursor' : ''}`}
      style={{ top: `${index * ROW_HEIGHT}px` }}
      aria-rowindex={index + 2}
      aria-selected={isSelected}
      onClick={onClick}
    >
      {cells}
    </div>
  );
}

interface Props<Id, Row> {
  label: string;
  rows: readonly Row[];
  columns: Column<Row>[];
  selection: Selection<Id>;
}

/** Moves the focus to the list, so that it is not lost when the focused control is removed. */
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
