// An EAT's data in each of its encodings: binary, CBOR and JSON.
import { concatBytes } from '@noble/hashes/utils.js';
import { Tagged } from 'cborg';
import { type Exact, type ExactClaims, isRecord, mapValues } from '../claims.ts';
import { corrupt } from '../decoded.ts';
import { encodeBase64 } from '../encoding/base64.ts';
import { readJsonObject, stringifyExact } from '../encoding/json.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { splitAtLength, withLength } from '../encoding/varint.ts';
import { HASH_TAG, hasCodecHeader, ID_TAG, readCbor, writeCbor } from './cbor.ts';
import type { Encoding } from './token.ts';
import {
  BYTE_CLAIMS,
  hexClaimToBytes,
  ID_CLAIMS,
  idFromBytes,
  idToBytes,
  isId,
  timeFromBytes,
  timeToBytes,
  type Wire,
  type WireClaims,
  type WireReading,
} from './wire.ts';

interface Field {
  read(bytes: Uint8Array): Wire;
  write(value: Exact): Uint8Array;
}

const BYTES: Field = { read: (bytes) => bytes, write: hexClaimToBytes };
const TEXT: Field = { read: decodeUtf8, write: (value) => encodeUtf8(String(value)) };
const ID: Field = { read: idFromBytes, write: idToBytes };
const TIME: Field = { read: (bytes) => timeFromBytes(bytes) ?? bytes, write: (value) => timeToBytes(Number(value)) };

const FIELDS = Object.entries({
  txh: BYTES,
  adr: BYTES,
  apk: TEXT,
  qph: TEXT,
  spc: ID,
  lib: ID,
  qid: ID,
  gra: TEXT,
  iat: TIME,
  exp: TIME,
});

/** The only claims for which the encoding has room. */
export const BINARY_CLAIMS = [...FIELDS.map(([name]) => name), 'ctx', 'cnf'];

function readBinary(bytes: Uint8Array): WireReading {
  const value: WireClaims = {};
  let unread = bytes;
  for (const [name, { read }] of FIELDS) {
    const { field, rest } = splitAtLength(unread);
    if (!rest) return { value, damage: corrupt(`its data ends inside the field ${name}`), cborHeader: false };
    if (field.length > 0) value[name] = read(field);
    unread = rest;
  }
  const cborHeader = hasCodecHeader(unread);
  for (const name of ['ctx', 'cnf']) {
    if (name === 'cnf' && unread.length === 0) break;
    const item = readCbor(unread, 2);
    if (item.value !== null) value[name] = item.value;
    if (item.damage) return { value, damage: item.damage, cborHeader };
    unread = item.rest;
  }
  return { value, damage: unread.length > 0 ? corrupt('stray bytes follow its data') : null, cborHeader };
}

function writeBinary(claims: ExactClaims, cborHeader: boolean): Uint8Array {
  const fields = FIELDS.map(([name, { write }]) => withLength(claims[name] ? write(claims[name]) : new Uint8Array()));
  // Eluvio's Go library refuses a token that lacks either item.
  const items = [claims.ctx ?? null, claims.cnf ?? null];
  return concatBytes(...fields, ...items.map((item) => writeCbor(item, cborHeader)));
}

export const isCompressed = (encoding: Encoding): boolean => encoding === 'jc' || encoding === 'cc';

function readCborMap(data: Uint8Array): WireReading {
  const { value, damage, rest } = readCbor(data);
  const cborHeader = hasCodecHeader(data);
  if (!isRecord(value)) return { value: {}, damage: damage ?? corrupt('its data is not a CBOR map'), cborHeader };
  const stray = rest.length > 0 ? corrupt('stray bytes follow its data') : null;
  return { value: value as WireClaims, damage: damage ?? stray, cborHeader };
}

/** Reads token data that is already inflated. */
export function readData(data: Uint8Array, encoding: Encoding): WireReading {
  if (encoding === 'b_') return readBinary(data);
  return encoding[0] === 'c' ? readCborMap(data) : { ...readJsonObject(decodeUtf8(data)), cborHeader: false };
}

function toCborValue(value: Exact, name: string): unknown {
  if (BYTE_CLAIMS.includes(name)) return hexClaimToBytes(value);
  if (ID_CLAIMS.includes(name) && isId(value)) return new Tagged(ID_TAG, idToBytes(value));
  return name === 'qph' && typeof value === 'string' ? new Tagged(HASH_TAG, encodeUtf8(value)) : value;
}

const toJsonValue = (value: Exact, name: string): Exact =>
  BYTE_CLAIMS.includes(name) ? encodeBase64(hexClaimToBytes(value)) : value;

/** Writes claims in report form as token data, not yet compressed. */
export function writeData(claims: ExactClaims, encoding: Encoding, cborHeader: boolean): Uint8Array {
  if (encoding === 'b_') return writeBinary(claims, cborHeader);
  if (encoding[0] === 'c') return writeCbor(mapValues(claims, toCborValue), cborHeader);
  return encodeUtf8(stringifyExact(mapValues(claims, toJsonValue)));
}
