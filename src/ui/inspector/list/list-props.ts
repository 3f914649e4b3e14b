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
  /** From the parent: Preact keeps the tree that a parent last drew, and with it rows that were dropped since. */
  logged: readonly Row[];
}
