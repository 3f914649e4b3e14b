import { sha256 } from '@noble/hashes/sha2.js';
import type { JWK } from 'jose';
import { isRecord } from '../claims.ts';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';

/** A key, with what tells it from the others in its file. */
export interface Key extends JWK {
  /** Such as `in JWT_SECRET` or `decoded from base64`. It gives nothing of the key away. */
  foundAs?: string;
}

/** The members that make a key, in the order of its thumbprint (RFC 7638). */
const MEMBERS = new Map<unknown, string[]>([
  ['EC', ['crv', 'kty', 'x', 'y']],
  ['OKP', ['crv', 'kty', 'x']],
  ['RSA', ['e', 'kty', 'n']],
  ['oct', ['k', 'kty']],
]);

export function isJwk(value: unknown): value is JWK {
  if (!isRecord(value)) return false;
  return MEMBERS.get(value.kty)?.every((name) => typeof value[name] === 'string' && value[name] !== '') ?? false;
}

/** Only what verifies: no private member, and no `key_ops` meant for the private half. */
export function publicPart(key: JWK): Record<string, string> {
  return Object.fromEntries((MEMBERS.get(key.kty) ?? []).map((name) => [name, String(key[name as keyof JWK])]));
}

export const thumbprint = (key: JWK, hash: (bytes: Uint8Array) => Uint8Array = sha256): string =>
  encodeBase64Url(hash(encodeUtf8(JSON.stringify(publicPart(key)))));

export const memberBytes = (member: string | undefined): Uint8Array<ArrayBuffer> =>
  decodeBase64(member ?? '') ?? new Uint8Array();

export const secretKey = (bytes: Uint8Array): JWK => ({ kty: 'oct', k: encodeBase64Url(bytes) });
