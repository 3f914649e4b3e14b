// Containers that every view shares.
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Scroller({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section class="scroller" aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}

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

/** Draws its children a frame late, so that a list and its detail are never laid out in one long task. */
export function AfterPaint({ children }: { children: ComponentChildren }): ComponentChildren {
  const [isDue, setDue] = useState(false);
  useEffect(() => {
    const timer = setTimeout(setDue, 0, true);
    return () => clearTimeout(timer);
  }, []);
  return isDue && children;
}
