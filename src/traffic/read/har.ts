import { WRAPPING_MARK } from '../../tokens/encoding/pasted-json.ts';
import type { Exchange } from '../exchange.ts';
import type { Capture } from './capture.ts';
import { Entries, hasUrl } from './har-entries.ts';
import { exchangeFromHarEntry } from './har-entry.ts';
import { salvageEntries } from './har-salvage.ts';
import { endOfObject, fieldsOf, listOf, parseJson } from './json.ts';

export { exchangeFromHarEntry };

export const STRIPPED_HAR_ADVICE =
  'This HAR has no Authorization or Cookie header: Chrome leaves them out by default. In DevTools, turn on ' +
  'Settings > Preferences > Network > "Allow to generate HAR with sensitive data", then choose ' +
  '"Export HAR (with sensitive data)" in the Network panel.';

const FENCE = '```';
/** The comment lines and Markdown fence with which a HAR comes back from a ticket or a chat. */
const PREAMBLE = new RegExp(`^(?:\\s*${WRAPPING_MARK.source}[^\\n]*\\n){1,20}`);

/** A HAR, a list of its entries or one entry, whole or damaged. Null for other text. */
export function readHar(text: string): Capture | null {
  const preamble = PREAMBLE.exec(text)?.[0];
  if (!preamble) return readBare(text);
  const json = text.slice(preamble.length).trimEnd();
  const capture = readBare(json.endsWith(FENCE) ? json.slice(0, -FENCE.length) : json);
  return capture && { ...capture, text: preamble + capture.text };
}

function readBare(text: string): Capture | null {
  if (!/^\s*[[{]/.test(text) || !/"(?:entries|request)"\s*:/.test(text)) return null;
  return readByEntry(text) ?? readWhole(text);
}

/** The usual HAR. Each entry is parsed and let go in turn, as the tree of a whole file can take thrice its size. */
function readByEntry(text: string): Capture | null {
  const opening = /"entries"\s*:\s*\[\s*/.exec(text);
  if (!opening) return null;
  const start = opening.index + opening[0].length;
  const separator = /\s*(?:,\s*|(?=\]))/y;
  const entries = new Entries();
  let end = start;
  while (text[end] === '{') {
    separator.lastIndex = Math.max(end, endOfObject(text, end));
    const entry = parseJson(text.slice(end, separator.lastIndex));
    if (entry === undefined || !separator.test(text)) return null;
    entries.add(entry);
    end = separator.lastIndex;
  }
  const log = fieldsOf(fieldsOf(parseJson(text.slice(0, start) + text.slice(end))).log);
  return Array.isArray(log.entries) && log.entries.length === 0 ? entries.toCapture(log) : null;
}

function readWhole(text: string): Capture | null {
  const json = parseJson(text);
  if (json === undefined) return readDamagedHar(text);

  const log = fieldsOf(fieldsOf(json).log);
  const entries = listOf(log.entries ?? fieldsOf(json).entries ?? (Array.isArray(json) ? json : [json]));
  // Other JSON has requests too, and its tokens may stand in any field.
  const isEntry = (entry: unknown): boolean => hasUrl(entry) && 'startedDateTime' in fieldsOf(entry);
  return Array.isArray(log.entries) || entries.some(isEntry) ? new Entries(entries).toCapture(log) : null;
}

function readDamagedHar(text: string): Capture | null {
  const opening = /^\s*\{\s*"log"\s*:/.test(text) && /"entries"\s*:\s*\[/.exec(text);
  if (!opening) return null;
  const start = opening.index + opening[0].length;
  const { entries, rest, problems } = salvageEntries(text, start);
  const name = /"creator"\s*:\s*\{\s*"name"\s*:\s*"(\w+)"/.exec(text)?.[1];
  const capture = new Entries(entries).toCapture({ creator: { name } });
  return {
    ...capture,
    text: [text.slice(0, start), ...rest, capture.text].join('\n\n'),
    problems: [...problems, ...capture.problems],
  };
}

/** True for a HAR by Chrome or Edge with none of the headers that their default export leaves out. */
export function isStrippedHar({ creator, exchanges }: Capture): boolean {
  const hasCredentials = ({ request, response }: Exchange): boolean =>
    [...request.headers, ...(response?.headers ?? [])].some(([name]) =>
      /^(?:authorization|(?:set-)?cookie)$/i.test(name),
    );
  return creator === 'WebInspector' && exchanges.length > 0 && !exchanges.some(hasCredentials);
}
