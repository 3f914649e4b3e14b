import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';

/** Draws its children a frame late, so that a list and its detail are never laid out in one long task. */
export function AfterPaint({ children }: { children: ComponentChildren }): ComponentChildren {
  const [isDue, setDue] = useState(false);
  useEffect(() => {
    const timer = setTimeout(setDue, 0, true);
    return () => clearTimeout(timer);
  }, []);
  return isDue && children;
}
