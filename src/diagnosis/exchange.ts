import type { CheckContext, Pair, SchemeFindings } from '../schemes/scheme.ts';
import { schemes, settleAmong } from '../schemes/schemes.ts';
import type { Finding, Verified } from '../tokens/report.ts';
import { judge } from '../tokens/verdict.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { findInExchange } from '../traffic/find/exchange.ts';
import type { Sighting } from '../traffic/find/found.ts';
import { findInText } from '../traffic/find/text.ts';
import { joined } from '../traffic/lists.ts';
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
import { isRefused } from './wording.ts';

const SEVERITIES: Finding['severity'][] = ['error', 'warning', 'info'];
/** How many tokens are held to their request. Each check reads the whole URL. */
const MAX_CHECKED = 32;

/** An exchange with its tokens verified, and nothing yet that depends on other exchanges. */
export interface Examined {
  exchange: Exchange;
  at: number;
  sightings: JudgedSighting[];
  /** The token of each sighting. */
  verified: Verified[];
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
  if (found.length === 0) return { exchange, at, sightings: [], verified: [], findings: [], pair: null };

  const bare = await Promise.all(found.map(verifier));
  const { tokens, findings: ofBodies } = await checkDetached(exchange, found, bare, verifier);
  const settled = settleAmong(
    tokens.filter((token, index): token is Verified => token !== null && found[index]?.side === 'request'),
  );
  const sightings: JudgedSighting[] = [];
  const verified: Verified[] = [];
  const credentials: JudgedSighting[] = [];
  const credentialTokens: Verified[] = [];
  const excused: JudgedSighting[] = [];
  found.forEach((spot, index) => {
    const unsettled = tokens[index];
    if (!unsettled || isLookalike(spot.name, unsettled)) return;
    const token = settled(unsettled);
    const sighting = judged(spot, token, exchange, fixedAt ?? spot.at ?? timeOfUse(spot, token, exchange, at));
    sightings.push(sighting);
    verified.push(token);
    if (sighting.side !== 'request' || isInReferer(sighting)) return;
    (sighting.isExcused ? excused : credentials).push(sighting);
    if (!sighting.isExcused) credentialTokens.push(token);
  });

  const sent = sightings.filter(({ side }) => side === 'request');
  const context: CheckContext = {
    exchange,
    sent: credentials,
    wasRefused: wasRefused(exchange),
    at,
    verify(text) {
      const first = findInText(text)[0];
      return first ? verifier(first) : Promise.resolve(null);
    },
    reportOn: (token) => judge(settled(token), at),
  };
  const ofProofs = await Promise.all(schemes.map((scheme) => scheme.check(context)));
  const findings = joined([
    credentialFindings(credentials, ofProofs, timeOf(exchange) !== null),
    ...credentials.slice(0, MAX_CHECKED).map((sighting) => usageFindings(sighting, exchange, sighting.at)),
    excused.map(expiryAllowed),
    ...ofProofs.map(({ findings }) => findings),
    ofBodies,
    transportFindings(request, sent),
    sent.length > 0 ? clockFindings(exchange, credentialTokens) : [],
  ]);
  return { exchange, at, sightings, verified, findings, pair: ofProofs.find(({ pair }) => pair)?.pair ?? null };
}

/** A token that a slow response issued is younger than the request. */
function timeOfUse({ side }: Sighting, { validFrom }: Verified, { duration = 0 }: Exchange, sentAt: number): number {
  return side === 'response' ? Math.min(Math.max(validFrom ?? sentAt, sentAt), sentAt + duration) : sentAt;
}

function judged(spot: Sighting, token: Verified, exchange: Exchange, at: number): JudgedSighting {
  const { raw, side, place, name } = spot;
  const sighting: JudgedSighting = { raw, side, place, name, at, report: judge(token, at) };
  if (sighting.report.verdict === 'expired' && mayHaveExpired(spot, exchange)) sighting.isExcused = true;
  return sighting;
}

/** A token gets one finding, though it stands in two places or its scheme has spoken of it. */
function credentialFindings(credentials: JudgedSighting[], ofProofs: SchemeFindings[], isDated: boolean): Finding[] {
  const refused = credentials.filter(({ report }) => isRefused(report));
  if (refused.length === 0) return [];
  const spokenFor = new Set(ofProofs.flatMap(({ explained = [] }) => explained));
  return refused.flatMap((sighting) => {
    if (spokenFor.has(sighting.raw)) return [];
    spokenFor.add(sighting.raw);
    return tokenFindings(sighting, sighting.at, isDated);
  });
}

/** Adds what the exchanges before this one show, and sums up. */
export function conclude(
  { exchange, at, sightings, findings: own, pair }: Examined,
  trail: Trail,
  id: ExchangeId,
): Diagnosis {
  const sent = sightings.filter((sighting) => sighting.side === 'request' && !isInReferer(sighting));
  const accepted = wasRefused(exchange) ? trail.acceptances.nearestTo(exchange, sent, id) : null;
  const misplaced = trail.purposes.misplaced(exchange, sent).filter((finding) => !isDisproved(finding, accepted));
  const found = joined([own, misplaced, trail.follow(exchange, sent, id)]);
  const findings = found.length > 0 ? worstFirst([...found, ...acceptedAnyway(exchange, found)]) : found;
  const refusal = refusalOf(exchange, sent, findings, accepted, at);
  return { at, sightings, findings, pair, refusal, revises: trail.acceptances.note(exchange, sent, findings, at) };
}

function worstFirst(all: Finding[]): Finding[] {
  const distinct = [...new Map(all.map((finding) => [finding.message, finding])).values()];
  return distinct.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}
