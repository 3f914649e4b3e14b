import type { Exchange } from '../exchange.ts';
import type { Capture } from './capture.ts';
import { exchangeFromHarEntry } from './har-entry.ts';
import { type Fields, fieldsOf, listOf, textOf } from './json.ts';

/** Gathers the entries of a HAR into a capture. One that is no request is kept as text. */
export class Entries {
  readonly #exchanges: Exchange[] = [];
  readonly #unread: unknown[] = [];
  #firstUnread = 0;

  constructor(entries: readonly unknown[] = []) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: unknown): void {
    if (hasUrl(entry)) this.#exchanges.push(exchangeFromHarEntry(entry));
    else if (this.#unread.push(entry) === 1) this.#firstUnread = this.#exchanges.length + 1;
  }

  toCapture({ creator, pages }: Fields): Capture {
    // A page's title is its URL, with the fragment that no request has.
    const text = stringsIn([...this.#unread, ...listOf(pages).map(({ title }) => title)]);
    return {
      kind: 'har',
      creator: textOf(fieldsOf(creator).name),
      exchanges: this.#exchanges,
      text,
      problems: this.#problems(),
    };
  }

  #problems(): string[] {
    const problems: string[] = [];
    const others = this.#unread.length - 1;
    if (others >= 0) {
      const which = `Entry ${this.#firstUnread} ${others > 0 ? `and ${others} more have` : 'has'}`;
      problems.push(
        `${which} no request URL, and can only be searched as text. Export the HAR again to read it in full.`,
      );
    }
    const undated = this.#exchanges.findIndex(({ sentAt }) => sentAt === null) + 1;
    if (undated > 0) {
      problems.push(
        `Request ${undated} has no readable startedDateTime, so it is judged as of the response's Date, or else now.`,
      );
    }
    return problems;
  }
}

export function hasUrl(entry: unknown): boolean {
  return textOf(fieldsOf(fieldsOf(entry).request).url) !== '';
}

/** Walks with a list, as JSON.stringify overflows the stack on deep nesting. */
function stringsIn(values: unknown[]): string {
  for (const value of values) for (const child of Object.values(fieldsOf(value))) values.push(child);
  return values.filter((value) => typeof value === 'string').join('\n\n');
}
