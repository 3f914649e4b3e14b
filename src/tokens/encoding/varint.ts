import { concatBytes } from '@noble/hashes/utils.js';

/** Puts an unsigned varint of the length before the bytes. */
export function withLength(bytes: Uint8Array): Uint8Array {
  const length: number[] = [];
  let rest = bytes.length;
  for (; rest > 0x7f; rest >>= 7) length.push((rest & 0x7f) | 0x80);
  return concatBytes(Uint8Array.of(...length, rest), bytes);
}

/** Splits off what `withLength` wrote. `rest` is null when the bytes end too soon. */
export function splitAtLength(bytes: Uint8Array): { field: Uint8Array; rest: Uint8Array | null } {
  let length = 0;
  for (const [at, byte] of bytes.subarray(0, 4).entries()) {
    length |= (byte & 0x7f) << (7 * at);
    if (byte > 0x7f) continue;
    const end = at + 1 + length;
    return { field: bytes.subarray(at + 1, end), rest: end > bytes.length ? null : bytes.subarray(end) };
  }
  return { field: new Uint8Array(), rest: null };
}
