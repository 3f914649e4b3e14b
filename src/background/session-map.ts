import browser from 'webextension-polyfill';

/** A map that outlives a worker stop. `storage.session` is memory only, and content scripts cannot read it. */
export class SessionMap<Value> {
  readonly #prefix: string;
  readonly #entries = new Map<string, Value>();

  constructor(name: string) {
    this.#prefix = `${name}:`;
  }

  restore(stored: Record<string, unknown>): void {
    for (const [key, value] of Object.entries(stored)) {
      if (key.startsWith(this.#prefix)) this.#entries.set(key.slice(this.#prefix.length), value as Value);
    }
  }

  get(key: string): Value | undefined {
    return this.#entries.get(key);
  }

  values(): Value[] {
    return [...this.#entries.values()];
  }

  /** Like `delete`, it takes effect at once; the promise is for the stored copy. */
  set(key: string, value: Value): Promise<void> {
    this.#entries.set(key, value);
    return browser.storage.session.set({ [this.#prefix + key]: value });
  }

  delete(key: string): Promise<void> {
    this.#entries.delete(key);
    return browser.storage.session.remove(this.#prefix + key);
  }
}
