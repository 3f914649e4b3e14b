import type { Trust } from '../report.ts';
import { issuerBase } from './address.ts';
import { DownloadError, downloadIssuerKeys, downloadKeySet, type KeySet } from './download.ts';

/** The least time between two tries for a key that was missing, and after a failure. */
const RETRY_MS = 30_000;
/** A key that its issuer has withdrawn stops counting after this long. */
const MAX_AGE_MS = 600_000;

/** The keys of the last download that worked, while they are fresh, and why the last one failed, if it did. */
export interface Published {
  keys: KeySet | null;
  failure: DownloadError | null;
}

/** One server's keys, kept between tokens. However many tokens ask, the server is asked at a bounded rate. */
export class KeySource {
  readonly #download: () => Promise<KeySet>;
  #published: Published = { keys: null, failure: null };
  #pending: Promise<Published> | null = null;
  #freshUntil = 0;
  #quietUntil = 0;

  constructor(download: () => Promise<KeySet>) {
    this.#download = download;
  }

  /** What is known without asking. */
  known(): Published {
    const { keys, failure } = this.#published;
    return { keys: Date.now() < this.#freshUntil ? keys : null, failure };
  }

  /** Asks the server, unless that was done too lately. Callers at the same time share one download. */
  async refresh(): Promise<Published> {
    if (!this.#pending && Date.now() < this.#quietUntil) return this.known();
    this.#pending ??= this.#load().finally(() => {
      this.#pending = null;
    });
    return this.#pending;
  }

  async #load(): Promise<Published> {
    const isRepeat = this.known().keys !== null;
    try {
      this.#published = { keys: await this.#download(), failure: null };
      this.#freshUntil = Date.now() + MAX_AGE_MS;
    } catch (failure) {
      if (!(failure instanceof DownloadError)) throw failure;
      this.#published = { ...this.known(), failure };
    }
    // The first download starts no quiet time, so that a rotation just after it is still followed.
    if (isRepeat || this.#published.failure) this.#quietUntil = Date.now() + RETRY_MS;
    return this.#published;
  }
}

/** Keys live as long as the object that asked for them, so no caller sees another's. */
const sources = new WeakMap<object, Map<string, KeySource>>();

/** Lets a copy of a trust use the keys that were fetched for its original, and add to them. */
export function shareKeys(original: object, copy: Trust): void {
  const own = sources.get(original) ?? new Map<string, KeySource>();
  sources.set(original, own).set(copy, own);
}

function sourceOf(trust: Trust, name: string, download: () => Promise<KeySet>): KeySource {
  const own = sources.get(trust) ?? new Map<string, KeySource>();
  const source = own.get(name) ?? new KeySource(download);
  sources.set(trust, own.set(name, source));
  return source;
}

export const issuerSource = (trust: Trust, issuer: string): KeySource =>
  sourceOf(trust, `issuer ${issuerBase(issuer)}`, () => downloadIssuerKeys(issuer));

export const jwksSource = (trust: Trust, url: string): KeySource =>
  sourceOf(trust, `jwks ${url}`, () => downloadKeySet(url));
