import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

interface Props<Item> {
  items: readonly Item[];
  step: number;
  /** Draws those that are shown. */
  children(shown: Item[]): ComponentChildren;
}

/** The first few of a list that untrusted input can make any length, and a button for more. */
export function Some<Item>({ items, step, children }: Props<Item>): VNode {
  const [count, setCount] = useState(step);
  const left = items.length - count;
  return (
    <>
      {children(items.slice(0, count))}
      {left > 0 && (
        <button type="button" class="quiet more" onClick={() => setCount(count + step)}>
          Show more ({left.toLocaleString('en')} left)
        </button>
      )}
    </>
  );
}
