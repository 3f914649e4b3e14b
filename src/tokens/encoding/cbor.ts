// cborg's own decoder has no limit on depth, and keeps nothing of damaged data, so we build on its tokenizer.
import { type Token, Tokenizer, Type } from 'cborg';
import { corrupt, type Damage } from '../decoded.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';

export type CborScalar = string | number | bigint | boolean | null | Uint8Array;
/** `Built` is what a format makes of a map or a tag. */
export type Cbor<Built> = CborScalar | Built | Cbor<Built>[];

export interface CborBuilder<Built> {
  map(entries: [CborScalar, Cbor<Built>][]): Built;
  tagged(tag: number, value: Cbor<Built>): Built;
}

const OPTIONS = { allowBigInt: true, allowIndefinite: true, allowUndefined: true, coerceUndefinedToNull: true };

export class CborReader<Built> {
  damage: Damage | null = null;
  /** The damage is that the bytes end inside an item. */
  isCut = false;
  readonly #tokenizer: Tokenizer;
  readonly #builder: CborBuilder<Built>;

  constructor(bytes: Uint8Array, builder: CborBuilder<Built>) {
    this.#tokenizer = new Tokenizer(bytes, OPTIONS);
    this.#builder = builder;
  }

  get position(): number {
    return this.#tokenizer.pos();
  }

  /** As much of the next item as can be read; undefined for nothing. `depth` is the level at which it stands. */
  item(depth = 1): Cbor<Built> | undefined {
    return this.#value(this.#next(), depth);
  }

  #fail(damage = corrupt('its data is not well-formed CBOR')): undefined {
    this.damage ??= damage;
  }

  #next(): Token | undefined {
    if (this.damage) return undefined;
    try {
      if (!this.#tokenizer.done()) return this.#tokenizer.next();
      this.isCut = true;
    } catch (cause) {
      this.isCut = String(cause).includes('not enough data');
    }
    return this.#fail();
  }

  /** The first token of each member of an array or map. */
  *#members(count: number): Generator<Token> {
    for (let index = 0; index < count; index++) {
      const token = this.#next();
      if (!token || (token.type === Type.break && count === Number.POSITIVE_INFINITY)) return;
      yield token;
    }
  }

  #value(token: Token | undefined, depth: number): Cbor<Built> | undefined {
    if (!token || token.type === Type.break) return this.#fail();
    if (token.type.terminal) {
      return typeof token.value === 'number' && !Number.isFinite(token.value) ? String(token.value) : token.value;
    }
    if (token.type === Type.tag) {
      const content = this.#next();
      // A tag on plain bytes, as an id is, adds no level.
      if (depth > MAX_DEPTH && !content?.type.terminal) return this.#fail(TOO_DEEP);
      const value = this.#value(content, depth + 1);
      return value === undefined ? value : this.#builder.tagged(token.value, value);
    }
    if (depth > MAX_DEPTH) return this.#fail(TOO_DEEP);
    return token.type === Type.array ? this.#array(token.value, depth) : this.#map(token.value, depth);
  }

  #array(count: number, depth: number): Cbor<Built>[] {
    const items: Cbor<Built>[] = [];
    for (const token of this.#members(count)) {
      const item = this.#value(token, depth + 1);
      if (item !== undefined) items.push(item);
    }
    return items;
  }

  #map(count: number, depth: number): Built {
    const entries: [CborScalar, Cbor<Built>][] = [];
    for (const key of this.#members(count)) {
      const value = key.type.terminal && key.type !== Type.break ? this.item(depth + 1) : this.#fail();
      if (value !== undefined) entries.push([key.value, value]);
    }
    return this.#builder.map(entries);
  }
}
