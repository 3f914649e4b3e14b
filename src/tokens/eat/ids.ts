import { concatBytes } from '@noble/hashes/utils.js';
import { decodeBase58, encodeBase58, NOT_BASE58 } from '../encoding/base58.ts';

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
