import { Tagged } from 'cborg';
import { type Exact, type ExactClaims, isRecord, mapValues } from '../claims.ts';
import { corrupt } from '../decoded.ts';
import { encodeBase64 } from '../encoding/base64.ts';
import { readJsonObject, stringifyExact } from '../encoding/json.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { readBinary, writeBinary } from './binary.ts';
import { HASH_TAG, hasCodecHeader, ID_TAG, readCbor, writeCbor } from './cbor.ts';
import { idToBytes, isId } from './ids.ts';
import type { Encoding } from './types.ts';
import { BYTE_CLAIMS, hexClaimToBytes, ID_CLAIMS, type WireClaims, type WireReading } from './wire.ts';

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
