import { bytesToHex, concatBytes, hexToBytes } from '@noble/hashes/utils.js';

// The libraries convert digit by digit, which takes seconds at 64 KB. Halving the number leaves the
// work to the engine's sub-quadratic BigInt arithmetic.
const ALPHABET = '123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz';
/** 58^9 is the last power below 2^53. */
const LEAF_DIGITS = 9;

const DIGITS = new Uint8Array(128);
for (let digit = 0; digit < 58; digit++) DIGITS[ALPHABET.charCodeAt(digit)] = digit;

export const NOT_BASE58 = /[^1-9A-HJ-NP-Za-km-z]/;

const powers: bigint[] = [];

/** 58 to the power of `LEAF_DIGITS << level`. */
function power(level: number): bigint {
  powers[level] ??= level === 0 ? 58n ** BigInt(LEAF_DIGITS) : power(level - 1) ** 2n;
  return powers[level];
}

const levelBelow = (digits: number): number => 31 - Math.clz32(Math.ceil(digits / LEAF_DIGITS) - 1);

export function base58ToNumber(text: string, start = 0, end = text.length): bigint {
  if (end - start <= LEAF_DIGITS) {
    let value = 0;
    for (let at = start; at < end; at++) value = value * 58 + (DIGITS[text.charCodeAt(at)] ?? 0);
    return BigInt(value);
  }
  const level = levelBelow(end - start);
  const middle = end - (LEAF_DIGITS << level);
  return base58ToNumber(text, start, middle) * power(level) + base58ToNumber(text, middle, end);
}

function numberToBase58(value: bigint, digits: number): string {
  if (digits <= LEAF_DIGITS) {
    let text = '';
    for (let rest = Number(value); text.length < digits; rest = (rest - (rest % 58)) / 58) {
      text = ALPHABET[rest % 58] + text;
    }
    return text;
  }
  const level = levelBelow(digits);
  const high = value / power(level);
  const low = LEAF_DIGITS << level;
  return numberToBase58(high, digits - low) + numberToBase58(value - high * power(level), low);
}

export function numberToBytes(value: bigint): Uint8Array {
  const hex = value === 0n ? '' : value.toString(16);
  return hexToBytes(hex.length % 2 ? `0${hex}` : hex);
}

const bytesToNumber = (bytes: Uint8Array): bigint => BigInt(`0x0${bytesToHex(bytes)}`);

/** Each leading `1` stands for a zero byte. */
export const leadingZeros = (text: string): Uint8Array => new Uint8Array(text.search(/[^1]|$/));

/** The caller has checked the text against `NOT_BASE58`. */
export function decodeBase58(text: string): Uint8Array {
  return concatBytes(leadingZeros(text), numberToBytes(base58ToNumber(text)));
}

export function encodeBase58(bytes: Uint8Array): string {
  const first = bytes.findIndex((byte) => byte !== 0);
  const digits = numberToBase58(bytesToNumber(bytes), Math.ceil(bytes.length * 1.37) + 1);
  return '1'.repeat(first < 0 ? bytes.length : first) + digits.replace(/^1+/, '');
}
