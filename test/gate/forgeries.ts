// What someone can make of a good token with no key but their own.
import { deflateRawSync } from 'node:zlib';
import { getBytes, toBeHex, Wallet } from 'ethers';
import { decodeBase58, encodeBase58 } from '../../src/tokens/encoding/base58.ts';
import { bytes, es256k, withLength } from '../tokens/by-hand.ts';

export const strangerKey = Buffer.alloc(32, 0x5a);
export const stranger = new Wallet(`0x${strangerKey.toString('hex')}`);

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

export const bodyOf = (token: string) => Buffer.from(decodeBase58(token.slice(6)));
export const spell = (prefix: string, ...parts: Uint8Array[]) => prefix + encodeBase58(bytes(...parts));

/** A client token whose own data is `data`, already in the encoding's form. */
export function inClientToken(token: string, data: Uint8Array, encoding = 'j_', isSigned = false) {
  const payload = bytes(withLength(bytes(token.slice(0, 6), bodyOf(token))), data);
  return isSigned ? spell(`acls${encoding}`, es256k(payload, stranger), payload) : spell(`aclu${encoding}`, payload);
}

export function wrapped(token: string, claims: object, isSigned = false) {
  const adr = Buffer.from(getBytes(stranger.address)).toString('base64');
  return inClientToken(token, deflateRawSync(JSON.stringify({ ...(isSigned && { adr }), ...claims })), 'jc', isSigned);
}

/** (r, −s) is a signature of the same hash by the same key, and v has two spellings. */
export function respelled(token: string, negate: boolean, firstV: 0 | 27) {
  const body = bodyOf(token);
  const s = BigInt(`0x${body.toString('hex', 32, 64)}`);
  if (negate) body.set(getBytes(toBeHex(CURVE_ORDER - s, 32)), 32);
  body[64] = firstV + ((body[64] % 27) ^ Number(negate));
  return spell(token.slice(0, 6), body);
}

/** DEFLATE of nothing, in `count` blocks of about 30 bytes that each bring two Huffman tables 15 bits deep. */
export function emptyBlocks(count: number) {
  const bits: number[] = [];
  const put = (value: number, width: number) =>
    bits.push(...Array.from({ length: width }, (_, at) => (value >> at) & 1));
  const code = (value: number, width: number) => {
    for (let at = width - 1; at >= 0; at--) bits.push((value >> at) & 1);
  };
  const deep = [...Array.from({ length: 15 }, (_, at) => at + 1), 15];
  for (let block = 1; block <= count; block++) {
    put(Number(block === count), 1);
    put(2, 2);
    put(0, 5);
    put(15, 5);
    put(15, 4);
    // RFC 1951 §3.2.7: the lengths 1 to 15, and 18 for a run of zeros, get four bits each.
    for (const symbol of [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]) {
      put([16, 17, 0].includes(symbol) ? 0 : 4, 3);
    }
    for (const length of deep.slice(1)) code(length - 1, 4);
    for (const zeros of [138, 103]) {
      code(15, 4);
      put(zeros - 11, 7);
    }
    for (const length of [1, ...deep]) code(length - 1, 4);
    put(0, 1);
  }
  const packed = Buffer.alloc(Math.ceil(bits.length / 8));
  for (const [at, bit] of bits.entries()) packed[at >> 3] |= bit << (at & 7);
  return packed;
}
