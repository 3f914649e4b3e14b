const QUIET_MS = 400;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

export interface Progress {
  update(done: number, total: number): void;
  /** Shows a word at once, before a long step that cannot count its work. */
  announce(text: string): void;
  /** Wipes the bar. Call it before printing anything else. */
  clear(): void;
}

/** A bar on standard error, drawn only on a terminal and only once the work has taken a while. */
export function createProgress(label: string, stream: NodeJS.WriteStream = process.stderr): Progress {
  const isShown = stream.isTTY && process.env.TERM !== 'dumb';
  let nextDraw = performance.now() + QUIET_MS;
  let isDrawn = false;
  return {
    update(done, total) {
      if (!isShown || performance.now() < nextDraw) return;
      nextDraw = performance.now() + REDRAW_MS;
      const filled = Math.round((BAR_WIDTH * done) / Math.max(total, done, 1));
      const line = `${label} ${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${done} of ${total}`;
      stream.write(CLEAR_LINE + line.slice(0, (stream.columns || 80) - 1));
      isDrawn = true;
    },
    announce(text) {
      if (!isShown) return;
      stream.write(CLEAR_LINE + text);
      isDrawn = true;
    },
    clear() {
      if (isDrawn) stream.write(CLEAR_LINE);
      isDrawn = false;
    },
  };
}
