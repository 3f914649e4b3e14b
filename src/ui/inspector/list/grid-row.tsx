// biome-ignore-all lint/a11y/useSemanticElements: a table cannot place its rows freely, as a windowed list must
// biome-ignore-all lint/a11y/useFocusableInteractive: the grid holds the focus, and names its active row
// biome-ignore-all lint/a11y/useKeyWithClickEvents: the grid takes the keys for its rows
import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { ROW_HEIGHT } from './use-window.ts';

export interface Column<Row> {
  title: string;
  /** Its class, which gives its width, and hides it in a narrow list. */
  name: string;
  cell(row: Row): ComponentChildren;
}

interface Props<Row> {
  id: string;
  row: Row;
  index: number;
  columns: Column<Row>[];
  isSelected: boolean;
  hasCursor: boolean;
  onClick(event: MouseEvent): void;
}

export function GridRow<Row>({ id, row, index, columns, isSelected, hasCursor, onClick }: Props<Row>): VNode {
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
