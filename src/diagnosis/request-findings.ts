import { schemeOfProof } from '../schemes/schemes.ts';
import { formatNamed, nounOf } from '../tokens/formats.ts';
import type { Finding, Report, Verified } from '../tokens/report.ts';
import { duration } from '../tokens/time.ts';
import { CLOCK_SKEW_MS, error, info, judge, warning } from '../tokens/verdict.ts';
import type { Exchange, HttpRequest, HttpResponse } from '../traffic/exchange.ts';
import { placeName } from '../traffic/find/found.ts';
import { findInText } from '../traffic/find/text.ts';
import { headerValue, headerValues, isPreflight } from '../traffic/headers.ts';
import { isLoopback, parseUrl } from '../traffic/hosts.ts';
import { wasRefused } from './answer.ts';
import type { JudgedSighting } from './diagnosis.ts';
import { isRefused, reasonOf } from './wording.ts';

/** A Referer only repeats the page's address. No server takes a token from it. */
export function isInReferer({ place, name }: JudgedSighting): boolean {
  return place === 'header' && name.toLowerCase() === 'referer';
}

/** The error that a request earns for a token that is invalid or out of date at `at`. A pasted command is not `dated`. */
export function tokenFindings(sighting: JudgedSighting, at: number, isDated: boolean): Finding[] {
  const { report } = sighting;
  const token = `The ${nounOf(report.format)} in ${placeName(sighting)}`;
  const reason = reasonOf(report)?.message ?? '';
  switch (report.verdict) {
    case 'invalid':
      return [
        error(
          'token-invalid',
          `${token} is invalid: ${reason.replace(/^[A-Z](?=[a-z ])/, (first) => first.toLowerCase())}`,
        ),
      ];
    case 'expired': {
      const when = `${duration(at - firstExpiry(report))} ${isDated ? 'before the request' : 'ago'}`;
      return [error('token-expired', `${token} expired ${when}. Get a new one.`)];
    }
    case 'not-yet-valid':
      return [
        error(
          'token-not-yet-valid',
          `${token} ${isDated ? 'was not yet valid when it was sent' : 'is not yet valid'}. ${reason}`,
        ),
      ];
    default:
      return [];
  }
}

/** What a token's own format has against its use in this request. */
export function usageFindings({ report, place }: JudgedSighting, exchange: Exchange, at: number): Finding[] {
  const format = formatNamed(report.format);
  const { method, url: address, headers } = exchange.request;
  const url = format.checkRequest && parseUrl(address);
  if (!url || isPreflight(exchange.request)) return [];
  // A cookie also goes to addresses that do not ask for it.
  if (place === 'cookie' && exchange.response && !wasRefused(exchange)) return [];
  const token = format.decode(report.raw);
  if (!token || token.damage) return [];
  return format.checkRequest?.(token, { method, url, header: (name) => headerValue(headers, name), place, at }) ?? [];
}

export function expiryAllowed(sighting: JudgedSighting): Finding {
  return info('expiry-allowed', `The token in ${placeName(sighting)} had expired, which is allowed there.`);
}

function firstExpiry({ expiresAt, embedded }: Report): number {
  const own = expiresAt === null ? Number.POSITIVE_INFINITY : Date.parse(expiresAt);
  return embedded ? Math.min(own, firstExpiry(embedded)) : own;
}

/** About the way that the tokens in `sent` travel. */
export function transportFindings({ url, headers }: HttpRequest, sent: readonly JudgedSighting[]): Finding[] {
  const findings: Finding[] = [];
  const plain = sent.length > 0 && !url.startsWith('https:') && parseUrl(url);
  if (plain && /^(?:http|ws):/.test(plain.protocol) && !isLoopback(plain.hostname)) {
    const message = `A token goes to ${plain.host} over plain HTTP, where anyone on the way can copy it. Use HTTPS.`;
    findings.push(warning('plain-http', message));
  }

  if (
    sent.some(({ place, raw }) => place === 'query' && raw.includes('+')) &&
    hasBarePlus(parseUrl(url)?.search ?? '')
  ) {
    findings.push(
      warning(
        'plus-in-query',
        'The token in the query has a bare "+", which most servers read as a space. Escape it as %2B.',
      ),
    );
  }

  if (sent.some(isInReferer) && parseUrl(headerValue(headers, 'referer') ?? '')?.origin !== parseUrl(url)?.origin) {
    const message =
      "The Referer header gives a token in the page's address to another origin. Set a stricter Referrer-Policy, or keep the token out of the address.";
    findings.push(warning('token-in-referer', message));
  }

  const origin = headerValue(headers, 'origin');
  for (const { format, claims } of sent.map(({ report }) => report)) {
    if (format !== 'ethauth' || !origin || typeof claims.ogn !== 'string' || !claims.ogn || claims.ogn === origin)
      continue;
    const message = `The ETHAuth token is for ${claims.ogn}, but the request's Origin is ${origin}. Sign one with that origin as ogn.`;
    findings.push(warning('origin-mismatch', message));
  }
  return findings;
}

function hasBarePlus(query: string): boolean {
  return findInText(query).some(({ start, end }) => query.slice(start, end).includes('+'));
}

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
