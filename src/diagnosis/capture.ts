import { bindingOf } from '../lock/binding.ts';
import { checkPair, findingsOf } from '../lock/pair.ts';
import { judge } from '../tokens/judge.ts';
import { info, toIso } from '../tokens/proof.ts';
import type { Verified } from '../tokens/report.ts';
import { findInText } from '../traffic/find/text.ts';
import type { Capture } from '../traffic/read/capture.ts';
import { isStrippedHar, STRIPPED_HAR_ADVICE } from '../traffic/read/har.ts';
import { wasRefused } from './answer.ts';
import { isConfirmationToken, keysNamedBy, settled } from './app-lock.ts';
import type { CaptureOptions, Inspection, RequestReport } from './diagnosis.ts';
import { conclude, type Examined, examine, timeOf } from './exchange.ts';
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
    // A confirmation is as good as the best company it was seen in.
    if (verified.signature === 'valid' || entry.verified.signature === 'unverified') entry.verified = verified;
    return entry;
  }
}

export async function inspectCapture(
  capture: Capture,
  verifier: Verifier,
  { at, now: clock = Date.now(), onProgress }: CaptureOptions,
): Promise<Inspection> {
  const now = at ?? clock;
  const ledger = new Ledger();
  const trail = new Trail();
  const found = findInText(capture.text);
  const total = capture.exchanges.length + found.length;
  let done = 0;
  async function inBatches<Item, Result>(
    items: Item[],
    work: (item: Item) => Promise<Result>,
    take: (result: Result, item: Item) => void,
  ): Promise<void> {
    for (let start = 0; start < items.length; start += BATCH) {
      const batch = items.slice(start, start + BATCH);
      for (const [index, result] of (await Promise.all(batch.map(work))).entries()) take(result, batch[index] as Item);
      done += batch.length;
      onProgress?.(done, total);
    }
  }

  const requests = new Array<RequestReport>(capture.exchanges.length);
  const refused = new Map<number, Examined>();
  const revised = new Set<number>();
  // Some programs list requests as they finish.
  const byTime = capture.exchanges.map((exchange, index) => ({ exchange, index, time: exchange.sentAt ?? now }));
  await inBatches(
    byTime.sort((a, b) => a.time - b.time),
    ({ exchange }) => examine(exchange, verifier, at ?? (timeOf(exchange) === null ? now : undefined)),
    (examined, { exchange: { request, response }, index }) => {
      const places = examined.sightings.map(({ verified, side, place, name, at: time = now, isExcused }) => {
        const entry = ledger.add(verified);
        // Wherever else it was sent too late, that request has an error of its own.
        if (isExcused) entry.isExcused = true;
        const event = side === 'request' ? 'sent' : 'received';
        entry[event] = Math.min(entry[event] ?? time, time);
        return { token: entry.index, side, place, name };
      });
      const { findings, refusal, pair, revises } = conclude(examined, trail, index);
      if (wasRefused(examined.exchange)) refused.set(index, examined);
      for (const earlier of revises) revised.add(earlier);
      const tokens = [...new Set(places.map(({ token }) => token))];
      const when = { status: response?.status ?? null, at: toIso(examined.at) ?? '' };
      requests[index] = {
        method: request.method,
        url: request.url,
        ...when,
        tokens,
        places,
        findings,
        refusal,
        checks: pair?.checks ?? [],
      };
    },
  );

  for (const [index, examined] of refused) {
    if (!revised.has(index)) continue;
    const { findings, refusal } = conclude(examined, trail, index);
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

  const tokens = Array.from(ledger.entries.values(), ({ verified, sent, received, isExcused }) => {
    const time = sent ?? received ?? now;
    const report = judge(verified, time);
    const allowed = isExcused && report.verdict === 'expired' && { findings: [...report.findings, EXPIRY_ALLOWED] };
    return { ...report, ...allowed, judgedAt: toIso(time) ?? '' };
  });
  return {
    tokens,
    requests,
    pairs,
    problems: [...capture.problems, ...(isStrippedHar(capture) ? [STRIPPED_HAR_ADVICE] : [])],
  };
}

/** Pairs each confirmation with the token that names its signer. One of each kind is a pair even if they do not match. */
function pairUp(loose: Entry[], at: number): Inspection['pairs'] {
  const locked = loose.filter(({ verified }) => bindingOf(verified) !== null);
  const confirmations = loose.filter(({ verified }) => isConfirmationToken(verified));
  const byKey = new Map(locked.map((entry) => [bindingOf(entry.verified)?.address, entry]));
  const only = locked.length === 1 && confirmations.length === 1 ? locked[0] : undefined;
  return confirmations.flatMap((confirmation) => {
    const access = byKey.get(confirmation.verified.signer?.toLowerCase()) ?? only;
    if (!access) return [];
    const checks = checkPair([access.verified], [confirmation.verified], at);
    confirmation.verified = settled(confirmation.verified, keysNamedBy([access.verified]));
    return [{ access: access.index, confirmation: confirmation.index, checks, findings: findingsOf(checks) }];
  });
}
