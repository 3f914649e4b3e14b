import { secp256k1 } from '@noble/curves/secp256k1.js';
import { hexToBytes } from '@noble/hashes/utils.js';
import { decodeBase64 } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { CURVES, ecPrivateKey, edPrivateKey } from './curves.ts';
import { type Key, secretKey } from './jwk.ts';

/** A file does not say whether its secret ends before the line break, is in quotes, or is hex or base64 of one. */
export function secretsIn(text: string): Key[] {
  const trimmed = text.trim();
  const bare = unquoted(trimmed);
  const written = [...new Set([trimmed, text.replace(/\r?\n$/, ''), text, bare])].filter((form) => form !== '');
  const hex = /^(?:0x)?((?:[0-9a-f]{2}){16,128})$/i.exec(bare)?.[1];
  // OpenSSL wraps its base64, and Laravel marks it.
  const base64 = bare.length >= 16 && decodeBase64(bare.replace(/^base64:|\r?\n/g, ''));
  return [
    ...written.map((form) => secretKey(encodeUtf8(form))),
    ...(hex ? [{ ...secretKey(hexToBytes(hex)), foundAs: 'decoded from hex' }] : []),
    ...(base64 && base64.length > 0 ? [{ ...secretKey(base64), foundAs: 'decoded from base64' }] : []),
  ];
}

export const unquoted = (text: string): string => /^["'`“‘](.*)["'`”’][,;]?$/s.exec(text)?.[1] ?? text;

/** Control characters, and the mark of bytes that were not text. */
export const NOT_TEXT = /[^\P{Cc}\t\r\n]|\uFFFD/u;

/** Bytes as text in UTF-8, UTF-16 or Windows-1252. Null for bytes that no one would have typed. */
export function textIn(bytes: Uint8Array): string | null {
  const utf8 = new TextDecoder().decode(bytes);
  if (!NOT_TEXT.test(utf8)) return utf8;
  for (const encoding of ['utf-16le', 'utf-16be', 'windows-1252']) {
    // Without `stream`, some Node versions read Windows-1252 as Latin-1.
    const text = new TextDecoder(encoding).decode(bytes, { stream: true });
    if (!NOT_TEXT.test(text) && text.replace(/[^\s!-~]/g, '').length > text.length * 0.8) return text;
  }
  return null;
}

/** Alone, quoted, or as a line of an environment file. */
const HEX_KEY = /^(?:(?:export\s+)?[\w ]{1,40}[=:]\s*)?["'“‘]?(0x)?([0-9a-f]{64})["'”’]?[,;]?$/i;

/** Thirty-two bytes are a key of any of these kinds. With 0x they are likely Ethereum's, and without, a secret. */
export function readHex(text: string): Key[] | null {
  const lines = text.split(/[\r\n]+/).map((line) => line.replace(/\p{Cf}/gu, '').trim());
  const [line = '', ...others] = lines.filter((content) => content !== '' && !content.startsWith('#'));
  const [, marked, hex] = (others.length === 0 && HEX_KEY.exec(line)) || [];
  const isPublic = /pub|verif/i.test(line) || (/public key/i.test(text) && !/private|secret/i.test(text));
  if (!hex || isPublic) return null;
  const bytes = hexToBytes(hex);
  if (marked && !secp256k1.utils.isValidSecretKey(bytes)) {
    throw new TokenError('bad-key', 'The hex is zero or too large to be a secp256k1 key. Generate a new key.');
  }
  const curves = (['secp256k1', 'P-256'] as const).filter((crv) => CURVES[crv].utils.isValidSecretKey(bytes));
  const pairs = [...curves.map((crv) => ecPrivateKey(crv, bytes)), edPrivateKey(bytes)];
  const secrets = secretsIn((marked ?? '') + hex);
  return marked ? [...pairs, ...secrets] : [...secrets, ...pairs];
}
