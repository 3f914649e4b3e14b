import { type Signal, signal } from '@preact/signals';

export interface Selected<Id> {
  ids: ReadonlySet<Id>;
  /** Where the keyboard is. */
  cursor: Id | null;
  /** Where a range starts. */
  anchor: Id | null;
}

export type Selection<Id> = Signal<Selected<Id>>;

/** `range` is Shift, `toggle` is Ctrl or ⌘, and `move` takes the cursor along without selecting. */
export type Gesture = 'only' | 'range' | 'toggle' | 'move';

export const none = <Id>(): Selected<Id> => ({ ids: new Set(), cursor: null, anchor: null });
export const only = <Id>(id: Id): Selected<Id> => ({ ids: new Set([id]), cursor: id, anchor: id });
export const createSelection = <Id>(): Selection<Id> => signal(none<Id>());

export function select<Id>(before: Selected<Id>, rows: readonly { id: Id }[], index: number, gesture: Gesture) {
  const id = rows[index]?.id;
  if (id === undefined) return before;
  if (gesture === 'move') return { ...before, cursor: id };
  if (gesture === 'toggle') {
    const ids = new Set(before.ids);
    if (!ids.delete(id)) ids.add(id);
    return { ids, cursor: id, anchor: id };
  }
  const anchor = gesture === 'range' ? rows.findIndex((row) => row.id === before.anchor) : -1;
  if (anchor < 0) return only(id);
  const range = rows.slice(Math.min(anchor, index), Math.max(anchor, index) + 1);
  return { ...before, ids: new Set(range.map((row) => row.id)), cursor: id };
}

/** What a key does to a list's selection; null for a key that is not the list's. */
export function selectByKey<Id>(
  before: Selected<Id>,
  rows: readonly { id: Id }[],
  { key, shiftKey, ctrlKey, metaKey }: KeyboardEvent,
  pageSize: number,
): Selected<Id> | null {
  const cursor = rows.findIndex((row) => row.id === before.cursor);
  const hasCommand = ctrlKey || metaKey;
  if (key === 'Escape') return before.ids.size > 0 ? { ...before, ids: new Set() } : null;
  if (key === 'a' && hasCommand) return { ...before, ids: new Set(rows.map((row) => row.id)) };
  if (key === ' ' || key === 'Enter') return select(before, rows, Math.max(cursor, 0), key === ' ' ? 'toggle' : 'only');

  const steps: Record<string, number> = {
    ArrowUp: -1,
    ArrowDown: 1,
    PageUp: -pageSize,
    PageDown: pageSize,
    Home: -rows.length,
    End: rows.length,
  };
  const step = steps[key];
  if (step === undefined) return null;
  const index = Math.max(0, Math.min(rows.length - 1, cursor + step));
  return select(before, rows, index, shiftKey ? 'range' : hasCommand ? 'move' : 'only');
}
