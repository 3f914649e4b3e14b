import { findingsOf } from '../schemes/scheme.ts';
import { schemes, settleAmong } from '../schemes/schemes.ts';
import type { Verified } from '../tokens/report.ts';
import { info, judge, toIso } from '../tokens/verdict.ts';
import type { Exchange } from '../traffic/exchange.ts';
import { findOnce, locateInText } from '../traffic/find/text.ts';
import type { OpenCapture } from '../traffic/read/capture.ts';
import { isStrippedHar, STRIPPED_HAR_ADVICE } from '../traffic/read/har.ts';
import { exchangeOf } from '../traffic/read/har-bytes.ts';
import type { CaptureOptions, Inspection, RequestReport } from './diagnosis.ts';
import { conclude, examine, timeOf } from './exchange.ts';
import { isHintName, isLookalike } from './purpose.ts';
import { Trail } from './trail.ts';
import type { Verifier } from './verifier.ts';

/** How many are verified side by side, which matters when an RPC endpoint is asked. */
const BATCH = 16;

const EXPIRY_ALLOWED = info(
  'expiry-allowed',
  'It is sent as a hint, or to be revoked or looked up, so it may have expired.',
);

interface Entry {
  index: number;
  verified: Verified;
  /** When it was first sent, else first received. */
  sent?: number;
  received?: number;
  isExcused?: boolean;
}

/** The distinct tokens of a capture, in the order of their first sighting. */
class Ledger {
  readonly entries = new Map<string, Entry>();

  add(verified: Verified): Entry {
    const entry = this.entries.get(verified.raw) ?? { index: this.entries.size, verified };
    this.entries.set(verified.raw, entry);
    // A confirmation verifies only beside its access token, so the best result of all its sightings is kept.
    if (verified.signature === 'valid' || entry.verified.signature === 'unverified') entry.verified = verified;
    return entry;
  }
}

export async function inspectCapture(
  capture: OpenCapture,
  verifier: Verifier,
  { at, now: clock = Date.now(), onProgress, onSearch }: CaptureOptions,
): Promise<Inspection> {
  const now = at ?? clock;
  const ledger = new Ledger();
  const trail = new Trail();
  const found = [...findOnce(capture.text, onSearch), ...locateInText(capture.text)];
  const total = capture.exchanges.length + found.length;
  let done = 0;
  async function inBatches<Item, Done>(
    items: Item[],
    work: (item: Item) => Promise<Done>,
    take: (result: Done, item: Item) => void,
  ): Promise<void> {
    for (let start = 0; start < items.length; start += BATCH) {
      const batch = items.slice(start, start + BATCH);
      for (const [index, result] of (await Promise.all(batch.map(work))).entries()) take(result, batch[index] as Item);
      done += batch.length;
      onProgress?.(done, total);
    }
  }

  const requests = new Array<RequestReport>(capture.exchanges.length);
  // One copy of each name serves all the requests that have it.
  const names = new Map<string, string>();
  const revised = new Set<number>();
  let isStripped = capture.exchanges.length > 0;
  const examineAt = (index: number) => {
    const exchange = exchangeOf(capture.exchanges[index] as Exchange);
    return examine(exchange, verifier, at ?? (timeOf(exchange) === null ? now : undefined));
  };
  // Some programs list requests as they finish.
  const times = capture.exchanges.map(({ sentAt }) => sentAt ?? now);
  const byTime = [...times.keys()].sort((a, b) => (times[a] as number) - (times[b] as number));
  await inBatches(byTime, examineAt, (examined, index) => {
    const { request, response } = examined.exchange;
    isStripped &&= isStrippedHar({ creator: capture.creator, exchanges: [examined.exchange] });
    const places = examined.sightings.map(({ side, place, name, at: time, isExcused }, position) => {
      const entry = ledger.add(examined.verified[position] as Verified);
      // Wherever else it was sent too late, that request has an error of its own.
      if (isExcused) entry.isExcused = true;
      const event = side === 'request' ? 'sent' : 'received';
      entry[event] = Math.min(entry[event] ?? time, time);
      if (!names.has(name)) names.set(name, name);
      return { token: entry.index, side, place, name: names.get(name) ?? name };
    });
    const { findings, refusal, pair, revises } = conclude(examined, trail, index);
    for (const earlier of revises) revised.add(earlier);
    const sighted = places.map(({ token }) => token);
    requests[index] = {
      method: request.method,
      url: request.url,
      status: response?.status ?? null,
      at: toIso(examined.at) ?? '',
      tokens: sighted.length > 1 ? [...new Set(sighted)] : sighted,
      places,
      findings,
      refusal,
      checks: pair?.checks ?? [],
    };
  });

  for (const index of byTime.filter((one) => revised.has(one))) {
    const { findings, refusal } = conclude(await examineAt(index), trail, index);
    Object.assign(requests[index] as RequestReport, { findings, refusal });
  }

  const loose = new Set<Entry>();
  await inBatches(found, verifier, (verified, { name }) => {
    if (!verified || isLookalike(name, verified)) return;
    const known = ledger.entries.get(verified.raw);
    if (known && !loose.has(known)) return;
    const entry = known ?? ledger.add(verified);
    entry.isExcused = entry.isExcused !== false && isHintName(name);
    loose.add(entry);
  });
  const pairs = pairUp([...loose], now);

  const nowIso = toIso(now);
  const tokens = Array.from(ledger.entries.values(), ({ verified, sent, received, isExcused }) => {
    const time = sent ?? received ?? now;
    const report = judge(verified, time);
    if (isExcused && report.verdict === 'expired') report.findings.push(EXPIRY_ALLOWED);
    return Object.assign(report, { judgedAt: (time === now ? nowIso : toIso(time)) ?? '' });
  });
  return {
    tokens,
    requests,
    pairs,
    problems: [...capture.problems, ...(isStripped ? [STRIPPED_HAR_ADVICE] : [])],
  };
}

/** Pairs each proof outside any request with its access token, which then decides whether the proof verifies. */
function pairUp(loose: Entry[], at: number): Inspection['pairs'] {
  const entries = new Map(loose.map((entry) => [entry.verified, entry]));
  const pairs = schemes.flatMap((scheme) => scheme.pairUp?.([...entries.keys()], at) ?? []);
  return pairs.map(({ access, proof, checks }) => {
    const [accessEntry, proofEntry] = [entries.get(access), entries.get(proof)] as [Entry, Entry];
    proofEntry.verified = settleAmong([access])(proof);
    return { access: accessEntry.index, confirmation: proofEntry.index, checks, findings: findingsOf(checks) };
  });
}
