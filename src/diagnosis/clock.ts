import { schemeOfProof } from '../schemes/schemes.ts';
import type { Finding, Verified } from '../tokens/report.ts';
import { duration } from '../tokens/time.ts';
import { CLOCK_SKEW_MS, judge, warning } from '../tokens/verdict.ts';
import type { Exchange, HttpResponse } from '../traffic/exchange.ts';
import { headerValue, headerValues } from '../traffic/headers.ts';
import { isRefused } from './wording.ts';

/** The server's time when the response left it. A cache keeps the first Date, and counts the rest in Age. */
export function serverTime(response: HttpResponse | null): number | null {
  const headers = response?.headers ?? [];
  const date = Date.parse(headerValue(headers, 'date') ?? '');
  const age = /^\d{1,10}$/.exec(headerValue(headers, 'age') ?? '')?.[0] ?? 0;
  return Number.isNaN(date) ? null : date + Number(age) * 1000;
}

/** Not every cache adds Age, and not every capture marks the browser's own. */
function mayBeOld({ status, headers }: HttpResponse): boolean {
  const lives = /max-?age=0*[1-9]|immutable/.test(headerValues(headers, 'cache-control').join());
  return status < 400 && lives && headerValue(headers, 'age') === undefined;
}

/** `sent` holds the tokens of the request. */
export function clockFindings(
  { sentAt, response, duration: wait = 0, cached }: Exchange,
  sent: readonly Verified[],
): Finding[] {
  const server = serverTime(response);
  if (sentAt === null || server === null || !response || cached) return [];
  // Date is cut to whole seconds, and was written at some time during the wait.
  const behind = server - (sentAt + wait);
  const ahead = mayBeOld(response) ? 0 : sentAt - (server + 1000);
  if (Math.max(behind, ahead) <= CLOCK_SKEW_MS) return [];
  const gap = `${duration(server - sentAt)} ${behind > 0 ? 'behind' : 'ahead of'}`;
  const lapsed = sent.find((token) => !isRefused(judge(token, sentAt)) && isRefused(judge(token, server)));
  const effect = lapsed
    ? `by which the ${schemeOfProof(lapsed)?.proofName ?? 'token'} ${behind > 0 ? 'had already expired' : 'was not yet valid'}`
    : 'so the two disagree on when a token is in force';
  return [warning('clock-skew', `The client's clock is ${gap} the server's, ${effect}. Set the clock that is wrong.`)];
}
