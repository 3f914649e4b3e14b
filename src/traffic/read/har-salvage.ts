import { endOfObject, fieldsOf, parseJson } from './json.ts';

/** An object in a list, opening with a key that entries have. Inside a JSON string, these quotes would be escaped. */
const ENTRY_START =
  /(?<=[[,}]\s{0,64})\{\s*"(?:_\w+|startedDateTime|pageref|request|response|cache|timings?|time|connection|serverIPAddress|comment)"\s*:/g;
/** Tries that fail are paid from a budget, which keeps the time linear. */
const RETRY_BUDGET = 4;
const MAX_PROBLEMS = 5;

export interface Salvage {
  entries: unknown[];
  /** The stretches that are no entry. */
  rest: string[];
  problems: string[];
}

/** Reads entries one by one from `start`, and picks up again after each damaged stretch. */
export function salvageEntries(text: string, start: number): Salvage {
  const salvage: Salvage = { entries: [], rest: [], problems: [] };
  const starts = new RegExp(ENTRY_START);
  const requests = /"request"\s*:\s*\{/g;
  const nextRequest = (from: number): number => {
    requests.lastIndex = from;
    return requests.exec(text)?.index ?? text.length;
  };
  let budget = text.length * RETRY_BUDGET;
  let done = start;
  starts.lastIndex = start;
  for (let match = starts.exec(text); match && budget > 0; match = starts.exec(text)) {
    // An entry holds one request, so it ends before the second from here.
    const limit = nextRequest(nextRequest(match.index) + 1);
    const end = endOfObject(text, match.index, limit);
    const entry = end < 0 ? undefined : parseJson(text.slice(match.index, end));
    if (fieldsOf(entry).request === undefined) {
      budget -= limit - match.index;
      continue;
    }
    keepDamaged(salvage, text.slice(done, match.index), 'is damaged');
    salvage.entries.push(entry);
    done = starts.lastIndex = end;
  }
  const tail = text.slice(done);
  if (/^[\s,]*\]/.test(tail)) salvage.rest.push(tail);
  else keepDamaged(salvage, tail, 'is damaged or cut off');
  if (salvage.problems.length === 0) {
    salvage.problems.push('The HAR is not valid JSON, and may be cut off. Export it again if requests are missing.');
  }
  return salvage;
}

/** Files are mostly cut in a response body, which leaves the request whole. */
function keepDamaged(salvage: Salvage, stretch: string, state: string): void {
  if (!/[^\s,]/.test(stretch)) return;
  if (salvage.problems.length < MAX_PROBLEMS) {
    const entry = salvage.entries.length + 1;
    salvage.problems.push(`The HAR ${state} at entry ${entry}. All else was read; export it again for that entry.`);
  }
  salvage.rest.push(stretch);
  const opening = /"request"\s*:\s*(?=\{)/.exec(stretch);
  if (!opening) return;
  const start = opening.index + opening[0].length;
  const request = parseJson(stretch.slice(start, Math.max(start, endOfObject(stretch, start))));
  const startedDateTime = /"startedDateTime"\s*:\s*"([^"]*)"/.exec(stretch)?.[1];
  if (request) salvage.entries.push({ request, startedDateTime });
}
