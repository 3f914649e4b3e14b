import { UsageError } from '../usage-error.ts';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

/** Milliseconds since 1970. A time with no zone is in UTC, so that a command means the same on every machine. */
export function parseTime(text: string): number {
  const [, date, time = '00:00', zone = 'Z'] = ISO_TIME.exec(text.trim()) ?? [];
  const ms = Date.parse(`${date}T${time}${/^[+-]/.test(zone) ? zone : 'Z'}`);
  // Date.parse turns 30 February into 2 March.
  if (Number.isNaN(ms) || new Date(`${date}T00:00Z`).toISOString().slice(0, 10) !== date) {
    throw new UsageError(`--at cannot read "${text}". Give an ISO 8601 time, such as 2026-01-31T12:00:00Z.`);
  }
  return ms;
}
