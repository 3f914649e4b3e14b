import { concatBytes } from '@noble/hashes/utils.js';
import { Inflate } from 'fflate';
import { corrupt, type Reading } from '../decoded.ts';
import { TOO_INFLATED } from '../limits.ts';

/** DEFLATE grows at most 1,032-fold, so a step overshoots the limit by about half of it at worst. */
const STEP = 512;
/** A step that fails yields nothing, so damaged data is read again in small ones. */
const CAREFUL_STEP = 8;

function inflateInSteps(bytes: Uint8Array, limit: number, step: number, isWhole: boolean): Reading<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const stream = new Inflate((chunk) => {
    size += chunk.length;
    chunks.push(chunk);
  });
  try {
    for (let at = 0; at < bytes.length; at += step) {
      stream.push(bytes.subarray(at, at + step), isWhole && at + step >= bytes.length);
      if (size > limit) return { value: new Uint8Array(), damage: TOO_INFLATED };
    }
    return { value: concatBytes(...chunks), damage: null };
  } catch {
    return { value: concatBytes(...chunks), damage: corrupt('its compressed data does not inflate') };
  }
}

/** Inflates raw DEFLATE as far as it is sound, and never far past the limit. */
export function inflate(bytes: Uint8Array, limit: number): Reading<Uint8Array> {
  const reading = inflateInSteps(bytes, limit, STEP, true);
  if (reading.damage?.kind !== 'corrupt') return reading;
  const step = Math.max(CAREFUL_STEP, bytes.length >> 6);
  return { value: inflateInSteps(bytes, limit, step, false).value, damage: reading.damage };
}
