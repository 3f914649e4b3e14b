import type { ComponentChildren } from 'preact';
import type { Log } from '../log/log.ts';
import type { Row } from '../log/row.ts';

/** What the two lists take. The slots are for what only live traffic has, such as a pause button. */
export interface ListProps {
  log: Log;
  controls?: ComponentChildren;
  switches?: ComponentChildren;
  status?: ComponentChildren;
  /** Stands in for a list with no rows. */
  empty?: ComponentChildren;
}

export interface ViewProps extends ListProps {
  /** The log's rows. The parent passes them so that it is redrawn too: its last tree would keep dropped rows in memory. */
  logged: readonly Row[];
}
