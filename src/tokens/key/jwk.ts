import { sha256 } from '@noble/hashes/sha2.js';
import type { JWK } from 'jose';
import { isRecord } from '../claims.ts';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { withoutWrapping } from '../encoding/pasted-json.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { MAX_INFLATED_BYTES } from '../limits.ts';
import { readPem } from './pem.ts';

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

export const thumbprint = (key: JWK): string => encodeBase64Url(sha256(encodeUtf8(JSON.stringify(publicPart(key)))));

export const memberBytes = (member: string | undefined): Uint8Array<ArrayBuffer> =>
  decodeBase64(member ?? '') ?? new Uint8Array();

export const secretKey = (bytes: Uint8Array): JWK => ({ kty: 'oct', k: encodeBase64Url(bytes) });

function readJwks(text: string): JWK[] {
  let json: unknown;
  try {
    json = JSON.parse(withoutWrapping(text));
  } catch {
    throw new TokenError('bad-key', 'The key looks like a JWK, but is not well-formed JSON. Copy it again in full.');
  }
  if (isRecord(json) && (json.crypto ?? json.Crypto)) {
    throw new TokenError('bad-key', "This is an encrypted wallet file. Export a test account's key as hex.");
  }
  const list = isRecord(json) ? (json.keys ?? [json]) : json;
  // RFC 7517, section 5: a set may hold kinds of key that the reader does not know.
  const keys = Array.isArray(list) ? list.filter(isJwk) : [];
  if (keys.length > 0) return keys;
  throw new TokenError('bad-key', 'The JSON holds no usable key. A JWK needs kty and its members: n and e, x, or k.');
}

/** The keys in PEM, a JWK or a JWKS. Null for text of any other kind, which may then be a secret. */
export function readKeyFile(text: string): JWK[] | null {
  if (text.length > MAX_INFLATED_BYTES) throw new TokenError('too-large', 'The key is larger than the limit of 1 MB.');
  const trimmed = text.trim();
  if (trimmed === '') throw new TokenError('bad-key', 'The key is empty. Give hex, PEM, a JWK or a secret.');
  if (/^(?:\{\s*["'“}]|\[\s*\{)|\bkty\\?["'”]?\s*:/.test(trimmed)) return readJwks(trimmed);
  if (/-----(?:BEGIN|END)/.test(trimmed)) return readPem(trimmed);
  // Taken for a secret, a public key would let anyone who has it forge a token.
  if (/^(?:ssh-|ecdsa-sha2-|MII[\w+/]{100}|MFkwEwYH|MCowBQYD)/.test(trimmed)) {
    throw new TokenError(
      'bad-key',
      'This looks like an SSH key, or PEM without its BEGIN and END lines. Give it as PEM.',
    );
  }
  return null;
}
