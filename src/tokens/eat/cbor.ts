import { concatBytes } from '@noble/hashes/utils.js';
import { encode, type Token, Tokenizer, Type } from 'cborg';
import { corrupt, type Damage, type Reading } from '../decoded.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';
import { idFromBytes, timeFromBytes, type Wire, type WireClaims } from './wire.ts';

export const ID_TAG = 40;
export const HASH_TAG = 41;
const TIME_TAG = 43;

const CODEC_HEADER = encodeUtf8('\x06/cbor\n');
const OPTIONS = { allowBigInt: true, allowIndefinite: true, allowUndefined: true, coerceUndefinedToNull: true };

export const hasCodecHeader = (bytes: Uint8Array): boolean => CODEC_HEADER.every((byte, at) => bytes[at] === byte);

function untag(tag: number, value: Wire): Wire {
  if (!(value instanceof Uint8Array)) return value;
  if (tag === ID_TAG) return idFromBytes(value);
  if (tag === HASH_TAG) return decodeUtf8(value);
  return (tag === TIME_TAG && timeFromBytes(value)) || value;
}

/** cborg's own decoder has no limit on depth, and keeps nothing of damaged data, so we build on its tokenizer. */
class Reader {
  damage: Damage | null = null;
  readonly tokenizer: Tokenizer;

  constructor(bytes: Uint8Array) {
    this.tokenizer = new Tokenizer(bytes, OPTIONS);
  }

  fail(damage = corrupt('its data is not well-formed CBOR')): undefined {
    this.damage ??= damage;
  }

  next(): Token | undefined {
    try {
      return this.damage || this.tokenizer.done() ? this.fail() : this.tokenizer.next();
    } catch {
      return this.fail();
    }
  }

  /** The first token of each member of an array or map. */
  *members(count: number): Generator<Token> {
    for (let index = 0; index < count; index++) {
      const token = this.next();
      if (!token || (token.type === Type.break && count === Number.POSITIVE_INFINITY)) return;
      yield token;
    }
  }

  /** Undefined where nothing could be read. */
  value(token: Token | undefined, depth: number): Wire | undefined {
    if (!token || token.type === Type.break) return this.fail();
    if (token.type.terminal) {
      return typeof token.value === 'number' && !Number.isFinite(token.value) ? String(token.value) : token.value;
    }
    if (token.type === Type.tag) {
      const content = this.next();
      // A tag on plain bytes, as an id is, adds no level.
      if (depth > MAX_DEPTH && !content?.type.terminal) return this.fail(TOO_DEEP);
      const value = this.value(content, depth + 1);
      return value === undefined ? value : untag(token.value, value);
    }
    if (depth > MAX_DEPTH) return this.fail(TOO_DEEP);
    return token.type === Type.array ? this.array(token.value, depth) : this.map(token.value, depth);
  }

  array(count: number, depth: number): Wire[] {
    const items: Wire[] = [];
    for (const token of this.members(count)) {
      const item = this.value(token, depth + 1);
      if (item !== undefined) items.push(item);
    }
    return items;
  }

  map(count: number, depth: number): WireClaims {
    const entries: [string, Wire][] = [];
    for (const key of this.members(count)) {
      const value = key.type.terminal && key.type !== Type.break ? this.value(this.next(), depth + 1) : this.fail();
      if (value !== undefined) entries.push([String(key.value), value]);
    }
    return Object.fromEntries(entries);
  }
}

/** Reads one item, behind the codec header or not. `depth` is the level at which the item stands in the claims. */
export function readCbor(bytes: Uint8Array, depth = 1): Reading<Wire> & { rest: Uint8Array } {
  const item = hasCodecHeader(bytes) ? bytes.subarray(CODEC_HEADER.length) : bytes;
  const reader = new Reader(item);
  const value = reader.value(reader.next(), depth) ?? null;
  return { value, damage: reader.damage, rest: item.subarray(reader.tokenizer.pos()) };
}

export function writeCbor(value: unknown, withHeader: boolean): Uint8Array {
  return withHeader ? concatBytes(CODEC_HEADER, encode(value)) : encode(value);
}
