export interface DerNode {
  tag: number;
  content: Uint8Array;
}

export const SEQUENCE = 0x30;

/** The DER values that stand one after another in `bytes`. Throws if one is incomplete. */
export function readDer(bytes: Uint8Array | undefined, most = Number.POSITIVE_INFINITY): DerNode[] {
  if (!bytes) throw new RangeError('A DER value is missing.');
  const nodes: DerNode[] = [];
  for (let at = 0; at < bytes.length && nodes.length < most; ) {
    const [tag = 0, first = 0] = bytes.subarray(at, at + 2);
    const start = at + 2 + (first < 0x80 ? 0 : first - 0x80);
    const length = first < 0x80 ? first : bytes.subarray(at + 2, start).reduce((sum, byte) => sum * 256 + byte, 0);
    at = start + length;
    if (at > bytes.length) throw new RangeError('A DER value is incomplete.');
    nodes.push({ tag, content: bytes.subarray(start, at) });
  }
  return nodes;
}

/** The members of the SEQUENCE that `bytes` starts with. */
export const readSequence = (bytes: Uint8Array | undefined): DerNode[] => readDer(readDer(bytes, 1)[0]?.content);
