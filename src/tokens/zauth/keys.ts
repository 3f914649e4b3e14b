import type { JWK } from 'jose';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { edPrivateKey } from '../key/curves.ts';

export const PUBLIC_KEY_BYTES = 32;
/** libsodium's form: the seed, then the public key. */
const SECRET_KEY_BYTES = 64;

export interface KeyLine {
  /** Counted from 1, blank lines included. */
  line: number;
  /** Null if the line is not base64. */
  bytes: Uint8Array<ArrayBuffer> | null;
}

/** One key to a line. Blank lines and comments do not count as keys; the labels that `zauth` prints are dropped. */
export function readKeyLines(text: string): KeyLine[] {
  return text
    .split(/\r\n?|\n/)
    .map((content, index) => ({ line: index + 1, content: content.trim() }))
    .filter(({ content }) => content !== '' && !content.startsWith('#'))
    .map(({ line, content }) => ({ line, bytes: decodeBase64(content.replace(/^(?:public|secret):\s*/i, '')) }));
}

/** Null unless the text is a file of secret keys, with or without their public halves. */
export function readSecretKeys(text: string): JWK[] | null {
  const keys: JWK[] = [];
  for (const { bytes } of readKeyLines(text)) {
    if (bytes?.length === PUBLIC_KEY_BYTES) continue;
    if (bytes?.length !== SECRET_KEY_BYTES) return null;
    const key = edPrivateKey(bytes.subarray(0, -PUBLIC_KEY_BYTES));
    if (key.x !== encodeBase64Url(bytes.subarray(-PUBLIC_KEY_BYTES))) return null;
    keys.push(key);
  }
  return keys.length > 0 ? keys : null;
}

export function checkZauthKeys(text: string): string | null {
  const keys = readKeyLines(text);
  if (keys.length === 0) return "The zauth key file is empty. It should hold the server's public keys, one to a line.";
  const bad = keys.find(({ bytes }) => bytes?.length !== PUBLIC_KEY_BYTES);
  if (!bad) return null;
  return bad.bytes?.length === SECRET_KEY_BYTES
    ? `Line ${bad.line} of the zauth keys is a secret key. Give the file of public keys.`
    : `Line ${bad.line} of the zauth keys is no public key: it should be 32 bytes in base64 or base64url.`;
}
