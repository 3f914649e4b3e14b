// The values in an EAT as its encodings hold them (ids, times and bytes), and as a report gives them.
import { bytesToHex, concatBytes, hexToBytes } from '@noble/hashes/utils.js';
import { type Exact, type ExactClaims, isClaims, mapValues } from '../claims.ts';
import type { Reading } from '../decoded.ts';
import { decodeBase58, encodeBase58, NOT_BASE58 } from '../encoding/base58.ts';
import { decodeBase64, encodeBase64 } from '../encoding/base64.ts';
import { addressFromBytes, checksum, isAddress } from '../ethereum/address.ts';

/** A prefix's index is its code byte. */
const PREFIXES = 'iukn iacc iusr ilib iq__ iqss ispc iqfu iqfj inod inet ikms icrs iten igrp ikey ied2 illc'.split(' ');
/** Real ids hold about 20 bytes. The cap keeps base58 work small in a token that inflates to a megabyte. */
const MAX_ID_LENGTH = 256;

export function isId(value: unknown): value is string {
  if (typeof value !== 'string' || value.length <= 4 || value.length > MAX_ID_LENGTH) return false;
  return PREFIXES.indexOf(value.slice(0, 4)) > 0 && !NOT_BASE58.test(value.slice(4));
}

/** The code byte and the id's bytes; empty for what is no id. */
export function idToBytes(id: unknown): Uint8Array {
  if (!isId(id)) return new Uint8Array();
  return concatBytes(Uint8Array.of(PREFIXES.indexOf(id.slice(0, 4))), decodeBase58(id.slice(4)));
}

export function idFromBytes(bytes: Uint8Array): string {
  if (bytes.length === 0) return '';
  return (PREFIXES[bytes[0] ?? 0] ?? 'iukn') + encodeBase58(bytes.subarray(1, MAX_ID_LENGTH));
}

/** A value as an encoding holds it: beyond JSON, it may be bytes or a time. */
export type Wire = Exact | Uint8Array | Date | Wire[] | { [key: string]: Wire };
export type WireClaims = { [name: string]: Wire };
export type WireReading = Reading<WireClaims> & { cborHeader: boolean };

export const ID_CLAIMS = ['spc', 'lib', 'qid'];
export const BYTE_CLAIMS = ['adr', 'txh'];

const YEAR_ZERO_SECONDS = 62_167_219_200;
const TIME_BYTES = 9;

/** Five bytes of seconds since the year 0, and four of nanoseconds. Null if they are not that. */
export function timeFromBytes(bytes: Uint8Array): Date | null {
  if (bytes.length !== TIME_BYTES) return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset, TIME_BYTES);
  const seconds = view.getUint8(0) * 2 ** 32 + view.getUint32(1) - YEAR_ZERO_SECONDS;
  return new Date(seconds * 1000 + Math.floor(view.getUint32(5) / 1e6));
}

export function timeToBytes(ms: number): Uint8Array {
  const view = new DataView(new ArrayBuffer(TIME_BYTES));
  const seconds = Math.floor(ms / 1000);
  view.setUint8(0, Math.floor((seconds + YEAR_ZERO_SECONDS) / 2 ** 32));
  view.setUint32(1, (seconds + YEAR_ZERO_SECONDS) % 2 ** 32);
  view.setUint32(5, (ms - seconds * 1000) * 1e6);
  return new Uint8Array(view.buffer);
}

/** Go's zero time, which stands for none. */
const NO_TIME = Date.parse('0001-01-01T00:00:00Z');

function toExact(value: Wire): Exact {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return encodeBase64(value);
  if (value instanceof Date) return value.toISOString();
  return Array.isArray(value) ? value.map(toExact) : mapValues<Wire, Exact>(value, toExact);
}

function readBytesClaim(value: Wire, name: string): Exact {
  const bytes = typeof value === 'string' ? decodeBase64(value) : value;
  if (!(bytes instanceof Uint8Array)) return toExact(value);
  if (bytes.length === 0) return '';
  return name === 'adr' && bytes.length === 20 ? addressFromBytes(bytes) : `0x${bytesToHex(bytes)}`;
}

function readConfirmationKey(value: Wire, name: string): Exact {
  if (name !== 'aek' && name !== 'pek') return toExact(value);
  const key = value instanceof Uint8Array ? `0x${bytesToHex(value)}` : toExact(value);
  if (name === 'pek' || typeof key !== 'string') return key;
  const address = key.startsWith('0x') ? key : `0x${key}`;
  return isAddress(address) ? checksum(address) : key;
}

/** Gives the claims the form that they have in a report, whichever the encoding. */
export function fromWire(wire: WireClaims): ExactClaims {
  return mapValues(wire, (value, name) => {
    if (BYTE_CLAIMS.includes(name)) return readBytesClaim(value, name);
    if ((name === 'iat' || name === 'exp') && value instanceof Date) return +value === NO_TIME ? 0 : +value;
    if (name === 'cnf' && isClaims(value as Exact)) return mapValues(value as WireClaims, readConfirmationKey);
    return toExact(value);
  });
}

/** The bytes of `adr` or `txh` in report form; empty for what is not hex. */
export function hexClaimToBytes(value: Exact | undefined): Uint8Array {
  return hexToBytes(typeof value === 'string' && /^0x(?:[0-9a-f]{2})+$/i.test(value) ? value.slice(2) : '');
}
