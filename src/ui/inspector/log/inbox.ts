import type { Exchange } from '../../../traffic/exchange.ts';
import { isOverCap, sizeOf, takeBatch } from './cap.ts';

/** Long enough for most bodies to catch up with their request, which is then examined only once. */
const GATHER_MS = 100;

type Examine = (entries: [id: number, Exchange][], isCurrent: () => boolean) => Promise<void>;

/** Exchanges that wait for the worker. They go in small batches, so that no copy holds up the main thread. */
export class Inbox {
  readonly #waiting = new Map<number, Exchange>();
  readonly #examine: Examine;
  readonly #onDrop: () => void;
  #bytes = 0;
  #clearings = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #running = Promise.resolve();

  constructor(examine: Examine, onDrop: () => void) {
    this.#examine = examine;
    this.#onDrop = onDrop;
  }

  has(id: number): boolean {
    return this.#waiting.has(id);
  }

  put(id: number, exchange: Exchange): void {
    const before = this.#waiting.get(id);
    this.#bytes += sizeOf(exchange) - (before ? sizeOf(before) : 0);
    this.#waiting.set(id, exchange);
    for (const oldest of this.#waiting) {
      if (!isOverCap(this.#waiting.size, this.#bytes)) break;
      this.#remove(oldest);
      this.#onDrop();
    }
    this.#timer ??= setTimeout(() => this.#start(this.#waiting.size), GATHER_MS);
  }

  clear(): void {
    this.#waiting.clear();
    this.#bytes = 0;
    this.#clearings++;
  }

  flush(): Promise<void> {
    return this.#start(Number.POSITIVE_INFINITY);
  }

  /** Those past `count` wait for their own timer. Under steady traffic they would otherwise go a few at a time. */
  #start(count: number): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#running = this.#running.then(() => this.#run(count));
    return this.#running;
  }

  #remove([id, exchange]: [number, Exchange]): void {
    this.#waiting.delete(id);
    this.#bytes -= sizeOf(exchange);
  }

  async #run(count: number): Promise<void> {
    for (let left = count; left > 0 && this.#waiting.size > 0; ) {
      const entries = takeBatch(this.#waiting.entries());
      left -= entries.length;
      for (const entry of entries) this.#remove(entry);
      const clearings = this.#clearings;
      await this.#examine(entries, () => clearings === this.#clearings);
    }
  }
}
