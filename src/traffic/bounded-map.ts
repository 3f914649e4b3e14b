/** What a key costs beside its characters. */
const ENTRY_COST = 256;

/** A map that forgets what was used longest ago, once its keys pass a total length. */
export class BoundedMap<Value> {
  // Two generations: dropping the older as a whole costs nothing for each use, unlike an exact order.
  #young = new Map<string, Value>();
  #old = new Map<string, Value>();
  #weight = 0;
  readonly #limit: number;

  /** It always holds the last `limit` characters of keys, and never more than twice that. */
  constructor(limit: number) {
    this.#limit = limit;
  }

  get(key: string): Value | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young;
    const old = this.#old.get(key);
    return old === undefined ? old : this.set(key, old);
  }

  set(key: string, value: Value): Value {
    // A text is hashed once for each copy of it, so the copy serves for both steps.
    const own = detached(key);
    if (!this.#young.has(own)) {
      if (this.#weight > this.#limit) [this.#old, this.#young, this.#weight] = [this.#young, new Map(), 0];
      this.#weight += key.length + ENTRY_COST;
    }
    this.#young.set(own, value);
    return value;
  }

  /** Counts more characters against the limit, for a value that turned out large. */
  charge(length: number): void {
    this.#weight += length;
  }
}

/** A copy of its own. Engines keep a slice as a view, which would hold a whole response body in memory. */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
