import { secp256k1 } from '@noble/curves/secp256k1.js';
import { hexToBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { decodeBase64 } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { addressOfPublicKey } from '../ethereum/key.ts';
import { CURVES, ecPrivateKey, ecPublicKey, edPrivateKey } from './curves.ts';
import { secretKey } from './jwk.ts';

/** A file does not say whether its secret ends before the line break, or is hex or base64 of one. */
export function secretsIn(text: string): JWK[] {
  const trimmed = text.trim();
  const hex = /^(?:0x)?((?:[0-9a-f]{2}){16,128})$/i.exec(trimmed)?.[1];
  const written = [...new Set([trimmed, text.replace(/\r?\n$/, ''), text])].map(encodeUtf8);
  const decodedForms = [hex ? hexToBytes(hex) : null, trimmed.length >= 16 ? decodeBase64(trimmed) : null];
  return [...written, ...decodedForms].flatMap((bytes) => (bytes ? [secretKey(bytes)] : []));
}

/** A secp256k1 public key as hex, the way Ethereum tools print it. */
export function pointIn(text: string): JWK[] | null {
  const hex = /^(?:0x)?(0[23][0-9a-f]{64}|04[0-9a-f]{128})$/i.exec(text.trim())?.[1];
  return hex && addressOfPublicKey(hex) ? [ecPublicKey('secp256k1', hexToBytes(hex))] : null;
}

/** Alone, quoted, or as a line of an environment file. */
const HEX_KEY = /^(?:(?:export\s+)?[\w ]{1,40}[=:]\s*)?["'“‘]?(0x)?([0-9a-f]{64})["'”’]?[,;]?$/i;

/** Thirty-two bytes are a key of any of these kinds. With 0x they are likely Ethereum's, and without, a secret. */
export function readHex(text: string): JWK[] | null {
  const lines = text.split(/[\r\n]+/).map((line) => line.replace(/\p{Cf}/gu, '').trim());
  const [line = '', ...others] = lines.filter((content) => content !== '' && !content.startsWith('#'));
  const [, marked, hex] = (others.length === 0 && HEX_KEY.exec(line)) || [];
  if (!hex) return null;
  const bytes = hexToBytes(hex);
  if (marked && !secp256k1.utils.isValidSecretKey(bytes)) {
    throw new TokenError('bad-key', 'The hex is zero or too large to be a secp256k1 key. Generate a new key.');
  }
  const curves = (['secp256k1', 'P-256'] as const).filter((crv) => CURVES[crv].utils.isValidSecretKey(bytes));
  const pairs = [...curves.map((crv) => ecPrivateKey(crv, bytes)), edPrivateKey(bytes)];
  const secrets = secretsIn((marked ?? '') + hex);
  return marked ? [...pairs, ...secrets] : [...secrets, ...pairs];
}
