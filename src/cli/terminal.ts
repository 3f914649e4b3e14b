// What the commands write: results to standard output, notes and progress to standard error.
import picocolors from 'picocolors';
import { visible } from '../diagnosis/visible.ts';

export type Colors = ReturnType<typeof picocolors.createColors>;

/** Colour is for terminals only. picocolors alone would also turn it on for a pipe, on Windows or in CI. */
function colorsFor(stream: NodeJS.WriteStream): Colors {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const wanted = FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY === true && TERM !== 'dumb';
  return picocolors.createColors(!NO_COLOR && wanted);
}

export const colors = colorsFor(process.stdout);

/** Writes to standard output. A reader that has had enough, such as `head`, is no error. */
export function print(text: string): void {
  if (process.stdout.listenerCount('error') === 0) process.stdout.on('error', ignoreClosedPipe);
  // As bytes, what a slow reader has yet to take costs a fraction of the memory.
  process.stdout.write(Buffer.from(text));
}

function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

const ITEMS_AT_ONCE = 64;

/** As JSON that is safe on a terminal, indented to stand one level deep. */
function memberJson(value: unknown): string {
  const json = JSON.stringify([value], null, 2).slice('[\n  '.length, -'\n]'.length);
  // Bytes are counted far faster than a pattern is searched for, and most reports are all ASCII.
  return Buffer.byteLength(json) === json.length && !json.includes('\x7f') ? json : json.replace(/[^\n -~]+/g, visible);
}

/** Prints an object as JSON, a few items of a list at a time so that no string grows too long. */
export function printJson(object: object): void {
  let pending = '{';
  for (const [position, [key, value]] of Object.entries(object).entries()) {
    pending += `${position > 0 ? ',' : ''}\n  ${JSON.stringify(key)}: `;
    if (!Array.isArray(value) || value.length <= ITEMS_AT_ONCE) pending += memberJson(value);
    else {
      for (let start = 0; start < value.length; start += ITEMS_AT_ONCE) {
        const items = memberJson(value.slice(start, start + ITEMS_AT_ONCE)).slice('['.length, -'\n  ]'.length);
        print(`${pending}${start > 0 ? ',' : '['}${items}`);
        pending = '';
      }
      pending = '\n  ]';
    }
  }
  print(`${pending}\n}\n`);
}

/** Standard output is for the result alone. */
export const note = (text: string): void => console.error(`countersign: ${visible(text)}`);

const QUIET_MS = 400;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

export interface Progress {
  update(done: number, total: number): void;
  /** A bar of its own, in per cent, for a step beside the main work. */
  step(label: string): (done: number, total: number) => void;
  /** Shows a word at once, before a long step that cannot count its work. */
  announce(text: string): void;
  /** Wipes the bar. Call it before printing anything else. */
  clear(): void;
}

/** A bar on standard error, drawn only on a terminal and only once the work has taken a while. */
export function createProgress(label: string, stream: NodeJS.WriteStream = process.stderr): Progress {
  const isShown = stream.isTTY && process.env.TERM !== 'dumb';
  let nextDraw = isShown ? performance.now() + QUIET_MS : 0;
  let isDrawn = false;
  const bar =
    (name: string, amount: (done: number, total: number) => string): Progress['update'] =>
    (done, total) => {
      if (!isShown || performance.now() < nextDraw) return;
      nextDraw = performance.now() + REDRAW_MS;
      const filled = Math.round((BAR_WIDTH * done) / Math.max(total, done, 1));
      const line = `${name} ${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${amount(done, total)}`;
      stream.write(CLEAR_LINE + line.slice(0, (stream.columns || 80) - 1));
      isDrawn = true;
    };
  return {
    update: bar(label, (done, total) => `${done} of ${total}`),
    step: (name) => bar(name, (done, total) => `${Math.floor((100 * done) / Math.max(total, done, 1))}%`),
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
