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

/** Prints an object as JSON that is safe on a terminal, a list item at a time so that no string grows too long. */
export function printJson(object: object): void {
  const json = (value: unknown, indent: string): string =>
    JSON.stringify(value, null, 2).replace(/\n|[^\n -~]+/g, (text) => (text === '\n' ? text + indent : visible(text)));
  let pending = '{';
  for (const [position, [key, value]] of Object.entries(object).entries()) {
    pending += `${position > 0 ? ',' : ''}\n  ${JSON.stringify(key)}: `;
    if (!Array.isArray(value) || value.length === 0) pending += json(value ?? null, '  ');
    else {
      for (const [index, item] of value.entries()) {
        pending += `${index > 0 ? ',' : '['}\n    ${json(item, '    ')}`;
        if (pending.length < 1 << 16) continue;
        print(pending);
        pending = '';
      }
      pending += '\n  ]';
    }
  }
  print(`${pending}\n}\n`);
}
