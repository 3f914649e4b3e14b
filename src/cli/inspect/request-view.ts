import type { Inspection, RequestReport } from '../../diagnosis/diagnosis.ts';
import { hasError } from '../../diagnosis/diagnosis.ts';
import { visible } from '../../diagnosis/visible.ts';
import { placeName } from '../../traffic/find/found.ts';
import { replaceTokens } from '../../traffic/find/replace.ts';
import { colors } from '../terminal.ts';
import { checkLines, count, findingLines, MARKS, marked, shorten, WIDTH } from './layout.ts';
import { kindOf } from './token-view.ts';

const MAX_PLACES = 6;
const MAX_NUMBERS = 6;

/** A request, and the later ones that fared the same. They are numbered from 1, as in the capture. */
export interface RequestGroup {
  number: number;
  request: RequestReport;
  alike: number[];
}

/** A stream makes hundreds of requests that differ only in their path. Those with nothing to tell are left out. */
export function groupRequests(requests: readonly RequestReport[], keepApart: boolean): RequestGroup[] {
  const groups = new Map<string | number, RequestGroup>();
  for (const [index, request] of requests.entries()) {
    const { method, url, status, places, findings, refusal } = request;
    if (places.length + findings.length === 0 && !refusal) continue;
    const traits = [method, url.split(/[/?]/, 3), status, places.map(({ side, place, name }) => side + place + name)];
    const key = keepApart
      ? index
      : JSON.stringify([traits, findings.map(({ code }) => code), findings.length > 0 || refusal]);
    const group = groups.get(key);
    if (group) group.alike.push(index + 1);
    else groups.set(key, { number: index + 1, request, alike: [] });
  }
  return [...groups.values()];
}

/** What was asked and answered, why it is refused, and where its tokens stand. */
export function requestLines(
  { number, request, alike }: RequestGroup,
  { tokens }: Inspection,
  { all, withChecks }: { all: boolean; withChecks: boolean },
): string[] {
  const { method, status, findings, refusal, places, checks } = request;
  const isDoubtful = request.tokens.some((token) => tokens[token]?.verdict !== 'valid');
  const hasWarning = refusal !== null || findings[0]?.severity === 'warning';
  const [mark, paint] = MARKS[hasError(request) ? 'error' : hasWarning ? 'warning' : isDoubtful ? 'unknown' : 'good'];
  // A token in a URL would fill the screen, and is listed below.
  const url = replaceTokens(
    request.url,
    new Map(request.tokens.map((token) => [tokens[token]?.raw ?? '', `TOKEN${token + 1}`])),
  );
  const lead = `Request ${number}`;
  const answer = status ? ` → ${status}` : '';
  const target = visible(`${method} ${url}`);
  const isExplained = findings.some(({ message }) => refusal && message.startsWith(refusal));
  const listed = all ? places : places.slice(0, MAX_PLACES);
  const notes = listed.map((place) => {
    const report = tokens[place.token];
    const verb = place.side === 'request' ? 'sent in' : 'received in';
    return `Token ${place.token + 1} (${report && kindOf(report)}) ${verb} ${shorten(visible(placeName(place)), 60)}`;
  });
  if (listed.length < places.length) notes.push(`and ${places.length - listed.length} more`);
  if (alike.length > 0) {
    const numbers = alike.slice(0, MAX_NUMBERS).join(', ') + (alike.length > MAX_NUMBERS ? ', …' : '');
    notes.push(`${count(alike.length, 'more request')} like it: ${numbers}`);
  }
  return [
    `${paint(mark)} ${colors.bold(lead)}  ${all ? target : shorten(target, WIDTH - lead.length - answer.length - 4)}${colors.bold(answer)}`,
    ...(refusal && !isExplained ? marked('warning', refusal, '  ') : []),
    ...findingLines(findings, '  '),
    ...notes.map((note) => colors.dim(`  · ${note}`)),
    ...(withChecks || checks.some(({ passed }) => !passed) ? checkLines(checks, '  ') : []),
  ];
}
