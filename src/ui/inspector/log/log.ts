import { batch, signal } from '@preact/signals';
import type { Diagnosis } from '../../../diagnosis/diagnosis.ts';
import type { Report } from '../../../tokens/report.ts';
import { BoundedMap } from '../../../traffic/bounded-map.ts';
import type { Exchange } from '../../../traffic/exchange.ts';
import { engine, onTrustChange, trustInForce } from '../engine/client.ts';
import { type LogName, type Loose, NOTHING_LOOSE } from '../engine/loose.ts';
import { createSelection } from '../list/selection.ts';
import { showFailure } from '../state.ts';
import { isOverCap } from './cap.ts';
import { createFilter } from './filter.ts';
import { Inbox } from './inbox.ts';
import { isWorthListing, type Row, toRow } from './row.ts';
import { distinctTokens, type TokenRow } from './token-rows.ts';

/** Characters of JSON: a few thousand reports. */
const REMEMBERED = 4 << 20;
/** The least time between two redrawings of the list. Each goes over every row, and paints a frame. */
const REDRAW_MS = 250;
/** Only rows in sight need elements made and laid out, so the first screenful comes a few rows to a frame. */
const FIRST_ROWS = { count: 100, step: 10, everyMs: 20 };

/**
 * Each diagnosis comes from the worker with its own copy of every report. Sharing the equal ones saves memory, and
 * lets the filter and the list of tokens look at a token once.
 */
function reportSharer(): (diagnosis: Diagnosis) => Diagnosis {
  const known = new BoundedMap<Report>(REMEMBERED);

  function share(report: Report): Report {
    const json = JSON.stringify(report);
    return known.get(json) ?? known.set(json, report);
  }

  return ({ sightings, pair, ...rest }) => ({
    ...rest,
    sightings: sightings.map((sighting) => {
      const report = share(sighting.report);
      return { ...sighting, report, raw: sighting.raw === report.raw ? report.raw : sighting.raw };
    }),
    pair: pair && {
      ...pair,
      access: pair.access && share(pair.access),
      confirmation: pair.confirmation && share(pair.confirmation),
    },
  });
}

function lastActive({ exchange, diagnosis }: Row): number {
  return exchange.messages.at(-1)?.at ?? diagnosis.at;
}

function withOneStepMore(shown: readonly Row[], all: readonly Row[]): Row[] {
  const ids = new Set(shown.map(({ id }) => id));
  let added = 0;
  return all.filter(({ id }) => ids.has(id) || added++ < FIRST_ROWS.step);
}

/** Examined requests in the order of sending, and how the user is looking at them. In memory only, within the cap. */
export class Log {
  readonly rows = signal<readonly Row[]>([]);
  /** Tokens outside any request: in a text, or in the page's storage. */
  readonly loose = signal<Loose>(NOTHING_LOOSE);
  readonly dropped = signal(0);
  readonly filter = createFilter();
  readonly selectedRequests = createSelection<number>();
  readonly selectedTokens = createSelection<string>();

  readonly name: LogName;
  isClosed = false;

  readonly #byId = new Map<number, Row>();
  readonly #inbox = new Inbox(
    (exchanges, isCurrent) => this.#examine(exchanges, isCurrent).catch(showFailure),
    () => this.dropped.value++,
  );
  readonly #stopWatching = onTrustChange(() => this.#examineAgain());
  #readLoose: (() => Promise<Loose>) | null = null;
  #notBefore = 0;
  #publishedAt = Number.NEGATIVE_INFINITY;
  #publishing: ReturnType<typeof setTimeout> | undefined;
  #share = reportSharer();

  constructor(name: LogName) {
    this.name = name;
  }

  /** Worked out at each call, as a cached list would keep cleared rows in memory. */
  tokens(): TokenRow[] {
    return distinctTokens(this.rows.value, this.loose.value.tokens);
  }

  /** Adds an exchange, or replaces the one of that id. */
  put(id: number, exchange: Exchange): void {
    this.#inbox.put(id, exchange);
  }

  /** Examines at once all that was put. */
  flush(): Promise<void> {
    return this.#inbox.flush();
  }

  /** Shows the tokens that `read` gives, and reads them again whenever the trust settings change. */
  async showLoose(read: () => Promise<Loose>): Promise<void> {
    this.#readLoose = read;
    const trust = trustInForce.peek();
    const loose = await read();
    if (this.#readLoose !== read) return;
    if (trust === trustInForce.peek()) this.loose.value = loose;
    else await this.showLoose(read);
  }

  /** A cleared request does not come back when its body arrives. An open socket does, with its next message. */
  clear(): void {
    this.#inbox.clear();
    void engine.forget(this.name);
    this.#notBefore = Date.now();
    this.#share = reportSharer();
    this.#clearWhere(() => true);
  }

  /** Also turns away the earlier requests that are still on their way here. */
  clearBefore(time: number): void {
    this.#notBefore = time;
    this.#clearWhere((row) => row.diagnosis.at < time);
  }

  close(): void {
    this.isClosed = true;
    this.#stopWatching();
    this.#inbox.clear();
    void engine.forget(this.name);
    void engine.close(this.name);
  }

  #clearWhere(isOld: (row: Row) => boolean): void {
    for (const row of this.#byId.values()) if (isOld(row)) this.#byId.delete(row.id);
    batch(() => {
      this.dropped.value = 0;
      this.#readLoose = null;
      this.loose.value = NOTHING_LOOSE;
      this.publish();
    });
  }

  async #examine(entries: [number, Exchange][], isCurrent: () => boolean): Promise<void> {
    const trust = trustInForce.peek();
    const diagnoses = await engine.examine(this.name, entries);
    if (!isCurrent()) return;
    if (trust !== trustInForce.peek()) return this.#examine(entries, isCurrent);
    entries.forEach(([id, exchange], index) => {
      const row = diagnoses[index] && toRow(id, exchange, this.#share(diagnoses[index]));
      if (row && isWorthListing(row) && lastActive(row) >= this.#notBefore) this.#byId.set(id, row);
      else this.#byId.delete(id);
    });
    for (const id of new Set(diagnoses.flatMap(({ revises }) => revises))) {
      const row = this.#byId.get(id);
      if (row && !this.#inbox.has(id)) this.put(id, row.exchange);
    }
    this.#publishIn(this.#publishedAt + REDRAW_MS - performance.now());
  }

  /** In a task of its own, even when it is due now. */
  #publishIn(ms: number): void {
    this.#publishing ??= setTimeout(() => this.publish(this.rows.peek().length < FIRST_ROWS.count), ms);
  }

  /** Shows all that was examined: at once, or a step of it now and the rest soon. */
  publish(isInSteps = false): void {
    clearTimeout(this.#publishing);
    this.#publishing = undefined;
    this.#publishedAt = performance.now();
    const rows = [...this.#byId.values()].sort((a, b) => (a.exchange.sentAt ?? 0) - (b.exchange.sentAt ?? 0));
    let bytes = rows.reduce((sum, row) => sum + row.bytes, 0);
    let excess = 0;
    for (const row of rows) {
      if (!isOverCap(rows.length - excess, bytes)) break;
      this.#byId.delete(row.id);
      bytes -= row.bytes;
      excess++;
    }
    const kept = rows.slice(excess);
    const next = isInSteps ? withOneStepMore(this.rows.peek(), kept) : kept;
    if (next.length < kept.length) this.#publishIn(FIRST_ROWS.everyMs);
    batch(() => {
      this.dropped.value += excess;
      this.rows.value = next;
    });
  }

  #examineAgain(): void {
    for (const { id, exchange } of this.#byId.values()) if (!this.#inbox.has(id)) this.put(id, exchange);
    if (this.#readLoose) this.showLoose(this.#readLoose).catch(showFailure);
  }
}

/** Fills a new log from a text or a file. It stops early once the log is closed. Gives the number of requests read. */
export async function load(log: Log, input: Blob | string): Promise<number> {
  const count = await engine.open(log.name, input);
  while (!log.isClosed) {
    const batch = await engine.nextExchanges(log.name);
    if (batch.length === 0 || log.isClosed) break;
    for (const [id, exchange] of batch) log.put(id, exchange);
    await log.flush();
  }
  log.publish();
  if (!log.isClosed) await log.showLoose(() => engine.looseTokens(log.name));
  return count;
}
