import type { ComponentChildren } from 'preact';
import type { Log } from '../log/log.ts';

/** What the two lists take. The slots are for what only live traffic has, such as a pause button. */
export interface ListProps {
  log: Log;
  controls?: ComponentChildren;
  switches?: ComponentChildren;
  status?: ComponentChildren;
  /** Stands in for a list with no rows. */
  empty?: ComponentChildren;
}
