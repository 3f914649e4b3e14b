import type { Json } from '../../tokens/report.ts';

/**
 * Runs a function in the inspected page's top frame. It travels as source, so it may use nothing from outside
 * itself. The page can forge the answer: check it before use.
 */
export function evaluate<Args extends Json[]>(run: (...args: Args) => unknown, ...args: Args): Promise<unknown> {
  return new Promise((resolve, reject) => {
    chrome.devtools.inspectedWindow.eval(`(${run})(...${JSON.stringify(args)})`, (value, failure) => {
      if (!failure) return resolve(value);
      const cause = String(failure.value ?? failure.details?.[0] ?? failure.description).split('\n')[0];
      reject(new Error(`The inspected page could not be read (${cause}).`));
    });
  });
}
