import type { CheckContext, Pair } from '../schemes/scheme.ts';
import { schemes, settleAmong } from '../schemes/schemes.ts';
import type { Finding, Verified } from '../tokens/report.ts';
import { judge } from '../tokens/verdict.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { findInExchange } from '../traffic/find/exchange.ts';
import { findInText } from '../traffic/find/text.ts';
import { wasRefused } from './answer.ts';
import type { Diagnosis, ExchangeId, JudgedSighting } from './diagnosis.ts';
import { isLookalike, mayHaveExpired } from './purpose.ts';
import { acceptedAnyway, isDisproved, refusalOf } from './refusal.ts';
import {
  clockFindings,
  expiryAllowed,
  isInReferer,
  serverTime,
  tokenFindings,
  transportFindings,
  usageFindings,
} from './request-findings.ts';
import type { Trail } from './trail.ts';
import type { Verifier } from './verifier.ts';
import { checkDetached } from './verifier.ts';

const SEVERITIES: Finding['severity'][] = ['error', 'warning', 'info'];
/** How many tokens are held to their request. Each check reads the whole URL. */
const MAX_CHECKED = 32;

/** An exchange with its tokens verified, and nothing yet that depends on other exchanges. */
export interface Examined {
  exchange: Exchange;
  at: number;
  sightings: (JudgedSighting & { verified: Verified })[];
  findings: Finding[];
  pair: Pair | null;
}

/** Raw HTTP has no time of its own but the response's Date. */
export function timeOf({ sentAt, delay = 0, response }: Exchange): number | null {
  return sentAt === null ? serverTime(response) : sentAt + delay;
}

export async function examine(exchange: Exchange, verifier: Verifier, fixedAt?: number): Promise<Examined> {
  const { request } = exchange;
  const at = fixedAt ?? timeOf(exchange) ?? Date.now();
  const found = findInExchange(exchange);
  if (found.length === 0) return { exchange, at, sightings: [], findings: [], pair: null };

  const bare = await Promise.all(found.map(verifier));
  const { tokens, findings: ofBodies } = await checkDetached(exchange, found, bare, verifier);
  const settled = settleAmong(
    tokens.filter((token, index): token is Verified => token !== null && found[index]?.side === 'request'),
  );
  const sightings = found.flatMap(({ prefixes: _, ...sighting }, index) => {
    const token = tokens[index];
    if (!token || isLookalike(sighting.name, token)) return [];
    const verified = settled(token);
    // A token that a slow response issued is younger than the request.
    const wait = sighting.side === 'response' ? (exchange.duration ?? 0) : 0;
    const time = fixedAt ?? sighting.at ?? Math.min(Math.max(verified.validFrom ?? at, at), at + wait);
    const report = judge(verified, time);
    const isExcused = report.verdict === 'expired' && mayHaveExpired(sighting, exchange);
    return [{ ...sighting, at: time, verified, report, ...(isExcused && { isExcused }) }];
  });

  const sent = sightings.filter(({ side }) => side === 'request');
  const excused = new Set(sent.filter((sighting) => sighting.isExcused && !isInReferer(sighting)));
  const credentials = sent.filter((sighting) => !isInReferer(sighting) && !excused.has(sighting));
  const context: CheckContext = {
    exchange,
    sent: credentials,
    wasRefused: wasRefused(exchange),
    at,
    verify: async (text) => {
      const [first] = findInText(text);
      return first ? verifier(first) : null;
    },
    reportOn: (token) => judge(settled(token), at),
  };
  const ofProofs = await Promise.all(schemes.map((scheme) => scheme.check(context)));
  // A token gets one finding, though it stands in two places or its scheme has spoken of it.
  const spokenFor = new Set(ofProofs.flatMap(({ explained = [] }) => explained));
  const findings = [
    ...credentials.flatMap((sighting) => {
      const own = spokenFor.has(sighting.raw) ? [] : tokenFindings(sighting, sighting.at, timeOf(exchange) !== null);
      if (own.length > 0) spokenFor.add(sighting.raw);
      return own;
    }),
    ...credentials.slice(0, MAX_CHECKED).flatMap((sighting) => usageFindings(sighting, exchange, sighting.at)),
    ...Array.from(excused, expiryAllowed),
    ...ofProofs.flatMap(({ findings }) => findings),
    ...ofBodies,
    ...transportFindings(request, sent),
    ...(sent.length > 0
      ? clockFindings(
          exchange,
          credentials.map(({ verified }) => verified),
        )
      : []),
  ];
  return { exchange, at, sightings, findings, pair: ofProofs.find(({ pair }) => pair)?.pair ?? null };
}

/** Adds what the exchanges before this one show, and sums up. */
export function conclude(
  { exchange, at, sightings: examined, findings: own, pair }: Examined,
  trail: Trail,
  id: ExchangeId,
): Diagnosis {
  const sightings = examined.map(({ verified: _, ...sighting }) => sighting);
  const sent = sightings.filter((sighting) => sighting.side === 'request' && !isInReferer(sighting));
  const accepted = wasRefused(exchange) ? trail.acceptances.nearestTo(exchange, sent, id) : null;
  const misplaced = trail.purposes.misplaced(exchange, sent).filter((finding) => !isDisproved(finding, accepted));
  const found = [...own, ...misplaced, ...trail.follow(exchange, sent, id)];
  const all = [...found, ...acceptedAnyway(exchange, found)];
  const distinct = [...new Map(all.map((finding) => [finding.message, finding])).values()];
  const findings = SEVERITIES.flatMap((level) => distinct.filter(({ severity }) => severity === level));
  const refusal = refusalOf(exchange, sent, findings, accepted, at);
  return { at, sightings, findings, pair, refusal, revises: trail.acceptances.note(exchange, sent, findings, at) };
}
