// The addresses and prefixes in catnip, between CBOR (RFC 9164) and their usual text.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { Tagged } from 'cborg';

const IPV4_TAG = 52;
const IPV6_TAG = 54;

/** The URL parser knows IPv6, and writes it in its shortest form. */
const shortestIpv6 = (text: string): string | null =>
  URL.canParse(`http://[${text}]`) ? new URL(`http://[${text}]`).hostname.slice(1, -1) : null;

/** An address is its bytes. A prefix is its length, and its bytes without the zeros at their end. */
export function networkFromCbor(tag: number, value: unknown): string | null {
  const isPrefix = Array.isArray(value) && value.length === 2 && typeof value[0] === 'number';
  const given: unknown = isPrefix ? value[1] : value;
  const size = tag === IPV4_TAG ? 4 : 16;
  if ((tag !== IPV4_TAG && tag !== IPV6_TAG) || !(given instanceof Uint8Array)) return null;
  if (isPrefix ? given.length > size : given.length !== size) return null;
  const bytes = new Uint8Array(size);
  bytes.set(given);
  const address = size === 4 ? bytes.join('.') : shortestIpv6(bytesToHex(bytes).replace(/.{4}(?!$)/g, '$&:'));
  return isPrefix ? `${address}/${value[0]}` : address;
}

function addressBytes(text: string): Uint8Array | null {
  if (/^\d{1,3}(?:\.\d{1,3}){3}$/.test(text)) {
    const numbers = text.split('.').map(Number);
    return numbers.every((number) => number < 256) ? Uint8Array.from(numbers) : null;
  }
  const halves = shortestIpv6(text)?.split('::');
  if (!halves) return null;
  const [head = '', tail = ''] = halves.map((half) => half.replace(/(\w+):?/g, (_, group) => group.padStart(4, '0')));
  return hexToBytes(head + tail.padStart(32 - head.length, '0'));
}

export function networkToCbor(text: string): Tagged | null {
  const [, address = '', length] = /^([\da-f:.]{2,45})(?:\/(\d{1,3}))?$/i.exec(text) ?? [];
  const bytes = addressBytes(address);
  if (!bytes || Number(length ?? 0) > bytes.length * 8) return null;
  const tag = bytes.length === 4 ? IPV4_TAG : IPV6_TAG;
  if (length === undefined) return new Tagged(tag, bytes);
  const masked = bytes.map((byte, at) => byte & (0xff00 >> Math.min(8, Math.max(0, Number(length) - 8 * at))));
  return new Tagged(tag, [Number(length), masked.subarray(0, masked.findLastIndex(Boolean) + 1)]);
}
