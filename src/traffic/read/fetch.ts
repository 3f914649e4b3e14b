import type { Header } from '../exchange.ts';
import { addMissingHeader } from '../headers.ts';
import type { Passage } from './capture.ts';
import { endOfObject, fieldsOf, parseJson, textOf } from './json.ts';

export const FETCH_START = /fetch(?<=(?:^|await|[=;>])[ \t]{0,16}fetch)\(\s{0,16}"/;

/** One call as "Copy as fetch" writes it, with JSON for arguments. Other code stays text. */
export function readFetch(text: string, start: number): Passage {
  const opening = /fetch\(\s*("[^"\n]*")\s*(?:\)|,\s*(?=\{))/y;
  opening.lastIndex = start;
  const [call, quotedUrl = ''] = opening.exec(text) ?? [];
  if (!call) return { exchanges: [], end: start };
  const from = opening.lastIndex;
  const end = call.endsWith(')') ? from : endOfObject(text, from);
  if (end < 0) return { exchanges: [], end: text.length };
  const url = textOf(parseJson(quotedUrl));
  const init = end === from ? {} : parseJson(text.slice(from, end));
  if (!/^https?:/.test(url) || init === undefined) return { exchanges: [], end };

  const { method, headers: listed, body, referrer } = fieldsOf(init);
  const pairs = Array.isArray(listed) ? listed.map(fieldsOf) : Object.entries(fieldsOf(listed));
  const headers = pairs.map((pair): Header => [textOf(pair[0]), textOf(pair[1])]);
  addMissingHeader(headers, 'Referer', textOf(referrer));
  const request = { method: textOf(method) || 'GET', url, headers, body: typeof body === 'string' ? body : null };
  return { exchanges: [{ request, response: null, sentAt: null, messages: [] }], end };
}
