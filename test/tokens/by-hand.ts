// A second encoder that shares no code with the product's, for tokens that the product reads and would never write.
import { deflateRawSync } from 'node:zlib';
import { encodeBase58, getBytes, keccak256, Wallet } from 'ethers';
import { keyText } from './samples.ts';

export const wallet = new Wallet(keyText);
export const server = new Wallet(`0x${'7e'.repeat(32)}`);

export const bytes = (...parts: (string | Uint8Array | number[])[]) =>
  Buffer.concat(parts.map((part) => Buffer.from(part)));
export const base64 = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64');
export const segment = (value: object | string) =>
  Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)).toString('base64url');

export const es256k = (message: Uint8Array, signer = wallet) =>
  getBytes(signer.signingKey.sign(keccak256(message)).serialized);
export const signatureText = (message: Uint8Array, signer = wallet) =>
  `ES256K_${encodeBase58(es256k(message, signer))}`;
export const legacySigned = (text: string, signer = wallet) => `${text}.${btoa(signatureText(bytes(text), signer))}`;

/** `payload` is token data, which is compressed here if the prefix says so. */
export function eat(prefix: string, data: string | Uint8Array, signer = wallet) {
  const payload = prefix.endsWith('c') ? deflateRawSync(data) : bytes(data);
  return prefix + encodeBase58(prefix[3] === 'u' ? payload : bytes(es256k(payload, signer), payload));
}

export const withLength = (field: Uint8Array) =>
  bytes(field.length < 128 ? [field.length] : [(field.length & 127) | 128, field.length >> 7], field);
