import { findBrowser, findNginx } from '../../scripts/find-program.ts';

/** Once, before any test, so that two test files never install a program at the same time. */
export function setup() {
  findBrowser('chromium');
  findBrowser('firefox');
  findNginx();
}
