import { concatBytes } from '@noble/hashes/utils.js';
import { encode } from 'cborg';
import type { Reading } from '../decoded.ts';
import { type CborBuilder, CborReader } from '../encoding/cbor.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { idFromBytes, timeFromBytes, type Wire } from './wire.ts';

export const ID_TAG = 40;
export const HASH_TAG = 41;
const TIME_TAG = 43;

const CODEC_HEADER = encodeUtf8('\x06/cbor\n');

export const hasCodecHeader = (bytes: Uint8Array): boolean => CODEC_HEADER.every((byte, at) => bytes[at] === byte);

function untag(tag: number, value: Wire): Wire {
  if (!(value instanceof Uint8Array)) return value;
  if (tag === ID_TAG) return idFromBytes(value);
  if (tag === HASH_TAG) return decodeUtf8(value);
  return (tag === TIME_TAG && timeFromBytes(value)) || value;
}

const BUILDER: CborBuilder<Wire> = {
  tagged: untag,
  map: (entries) => Object.fromEntries(entries.map(([key, value]) => [String(key), value])),
};

/** Reads one item, behind the codec header or not. `depth` is the level at which the item stands in the claims. */
export function readCbor(bytes: Uint8Array, depth = 1): Reading<Wire> & { rest: Uint8Array } {
  const item = hasCodecHeader(bytes) ? bytes.subarray(CODEC_HEADER.length) : bytes;
  const reader = new CborReader(item, BUILDER);
  const value = reader.item(depth) ?? null;
  return { value, damage: reader.damage, rest: item.subarray(reader.position) };
}

export function writeCbor(value: unknown, withHeader: boolean): Uint8Array {
  return withHeader ? concatBytes(CODEC_HEADER, encode(value)) : encode(value);
}
