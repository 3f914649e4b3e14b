import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** The same as `--row-height`. The header is one row high. */
export const ROW_HEIGHT = 22;
const SPARE_ROWS = 4;

/** Which rows of a scrolling list are in sight. A list that is scrolled to its end follows new rows. */
export function useWindow(rowCount: number, cursor: number, isFollowing: boolean) {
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
