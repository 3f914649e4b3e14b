import { concatBytes } from '@noble/hashes/utils.js';
import type { Exact, ExactClaims } from '../claims.ts';
import { corrupt } from '../decoded.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { splitAtLength, withLength } from '../encoding/varint.ts';
import { hasCodecHeader, readCbor, writeCbor } from './cbor.ts';
import { idFromBytes, idToBytes } from './ids.ts';
import { hexClaimToBytes, timeFromBytes, timeToBytes, type Wire, type WireClaims, type WireReading } from './wire.ts';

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

export function readBinary(bytes: Uint8Array): WireReading {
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

export function writeBinary(claims: ExactClaims, cborHeader: boolean): Uint8Array {
  const fields = FIELDS.map(([name, { write }]) => withLength(claims[name] ? write(claims[name]) : new Uint8Array()));
  // Eluvio's Go library refuses a token that lacks either item.
  const items = [claims.ctx ?? null, claims.cnf ?? null];
  return concatBytes(...fields, ...items.map((item) => writeCbor(item, cborHeader)));
}
