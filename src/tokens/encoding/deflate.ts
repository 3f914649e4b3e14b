import { concatBytes } from '@noble/hashes/utils.js';
import { Inflate, inflateSync } from 'fflate';
import { corrupt, type Reading } from '../decoded.ts';
import { TOO_INFLATED } from '../limits.ts';

/** DEFLATE grows at most 1,032-fold, so a step overshoots the limit by about half of it at worst. */
const STEP = 512;
/** A step that fails yields nothing, so damaged data is read again in small ones. */
const CAREFUL_STEP = 8;

/** A stream allocates 160 KB, which takes far longer than inflating a token of the usual size. Those share this. */
let scratch: Uint8Array<ArrayBuffer> | undefined;
const SCRATCH_BYTES = 4096;

/** Null for all but sound data of one step that fits the scratch space. */
function inflateSmall(bytes: Uint8Array, limit: number): Uint8Array | null {
  if (bytes.length > STEP) return null;
  scratch ??= new Uint8Array(SCRATCH_BYTES);
  try {
    const inflated = inflateSync(bytes, { out: scratch });
    // What does not fit is left out without a word.
    return inflated.length < SCRATCH_BYTES && inflated.length <= limit ? inflated.slice() : null;
  } catch {
    return null;
  } finally {
    scratch.fill(0);
  }
}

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
  const small = inflateSmall(bytes, limit);
  if (small) return { value: small, damage: null };
  const reading = inflateInSteps(bytes, limit, STEP, true);
  if (reading.damage?.kind !== 'corrupt') return reading;
  const step = Math.max(CAREFUL_STEP, bytes.length >> 6);
  return { value: inflateInSteps(bytes, limit, step, false).value, damage: reading.damage };
}
