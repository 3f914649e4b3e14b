import type { Exchange } from '../exchange.ts';
import type { Capture } from './capture.ts';
import { exchangeFromHarEntry } from './har-entry.ts';
import { salvageEntries } from './har-salvage.ts';
import { fieldsOf, listOf, parseJson, textOf } from './json.ts';

export { exchangeFromHarEntry };

export const STRIPPED_HAR_ADVICE =
  'This HAR has no Authorization or Cookie header: Chrome leaves them out by default. In DevTools, turn on ' +
  'Settings > Preferences > Network > "Allow to generate HAR with sensitive data", then choose ' +
  '"Export HAR (with sensitive data)" in the Network panel.';

/** A HAR, a list of its entries or one entry, whole or damaged. Null for other text. */
export function readHar(text: string): Capture | null {
  if (!/^\s*[[{]/.test(text) || !/"(?:entries|request)"\s*:/.test(text)) return null;
  const json = parseJson(text);
  if (json === undefined) return readDamagedHar(text);

  const log = fieldsOf(fieldsOf(json).log);
  const entries = listOf(log.entries ?? fieldsOf(json).entries ?? (Array.isArray(json) ? json : [json]));
  // Other JSON has requests too, and its tokens may stand in any field.
  const isEntry = (entry: unknown): boolean => hasUrl(entry) && 'startedDateTime' in fieldsOf(entry);
  if (!Array.isArray(log.entries) && !entries.some(isEntry)) return null;

  const capture = captureOf(entries, textOf(fieldsOf(log.creator).name));
  // A page's title is its URL, with the fragment that no request has.
  capture.text += listOf(log.pages)
    .map(({ title }) => `\n\n${textOf(title)}`)
    .join('');
  return capture;
}

function readDamagedHar(text: string): Capture | null {
  const opening = /^\s*\{\s*"log"\s*:/.test(text) && /"entries"\s*:\s*\[/.exec(text);
  if (!opening) return null;
  const start = opening.index + opening[0].length;
  const { entries, rest, problems } = salvageEntries(text, start);
  const capture = captureOf(entries, /"creator"\s*:\s*\{\s*"name"\s*:\s*"(\w+)"/.exec(text)?.[1] ?? '');
  return {
    ...capture,
    text: [text.slice(0, start), ...rest, capture.text].join('\n\n'),
    problems: [...problems, ...capture.problems],
  };
}

function captureOf(entries: unknown[], creator: string): Capture {
  const exchanges: Exchange[] = [];
  const unread: number[] = [];
  entries.forEach((entry, index) => {
    if (hasUrl(entry)) exchanges.push(exchangeFromHarEntry(entry));
    else unread.push(index);
  });
  const problems = unread.slice(0, 1).map((index) => {
    const which =
      unread.length > 1 ? `Entry ${index + 1} and ${unread.length - 1} more have` : `Entry ${index + 1} has`;
    return `${which} no request URL, and can only be searched as text. Export the HAR again to read it in full.`;
  });
  const undated = exchanges.findIndex(({ sentAt }) => sentAt === null);
  if (undated >= 0) {
    problems.push(
      `Request ${undated + 1} has no readable startedDateTime, so it is judged as of the response's Date, or else now.`,
    );
  }
  return { kind: 'har', creator, exchanges, text: stringsIn(unread.map((index) => entries[index])), problems };
}

function hasUrl(entry: unknown): boolean {
  return textOf(fieldsOf(fieldsOf(entry).request).url) !== '';
}

/** Walks with a list, as JSON.stringify overflows the stack on deep nesting. */
function stringsIn(values: unknown[]): string {
  for (const value of values) for (const child of Object.values(fieldsOf(value))) values.push(child);
  return values.filter((value) => typeof value === 'string').join('\n\n');
}

/** True for a HAR by Chrome or Edge with none of the headers that their default export leaves out. */
export function isStrippedHar({ creator, exchanges }: Capture): boolean {
  const hasCredentials = ({ request, response }: Exchange): boolean =>
    [...request.headers, ...(response?.headers ?? [])].some(([name]) =>
      /^(?:authorization|(?:set-)?cookie)$/i.test(name),
    );
  return creator === 'WebInspector' && exchanges.length > 0 && !exchanges.some(hasCredentials);
}
