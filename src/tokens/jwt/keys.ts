import { hexToBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { decodeBase64 } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { addressOfPublicKey } from '../ethereum/key.ts';
import { ecPublicKey } from '../key/curves.ts';
import { readKeyFile, secretKey } from '../key/jwk.ts';
import { memo } from '../memo.ts';

/** A file does not say whether its secret ends before the line break, or is hex or base64 of one. */
export function secretsIn(text: string): JWK[] {
  const trimmed = text.trim();
  const hex = /^(?:0x)?((?:[0-9a-f]{2}){16,128})$/i.exec(trimmed)?.[1];
  const written = [...new Set([trimmed, text.replace(/\r?\n$/, ''), text])].map(encodeUtf8);
  const decodedForms = [hex ? hexToBytes(hex) : null, trimmed.length >= 16 ? decodeBase64(trimmed) : null];
  return [...written, ...decodedForms].flatMap((bytes) => (bytes ? [secretKey(bytes)] : []));
}

/** A secp256k1 public key as hex, the way Ethereum tools print it. */
function pointIn(text: string): JWK[] | null {
  const hex = /^(?:0x)?(0[23][0-9a-f]{64}|04[0-9a-f]{128})$/i.exec(text.trim())?.[1];
  return hex && addressOfPublicKey(hex) ? [ecPublicKey('secp256k1', hexToBytes(hex))] : null;
}

/** The keys in one of `Trust.jwtKeys`, or why there are none. */
export const readTrustedKeys = memo((text): { keys: JWK[]; problem: string | null } => {
  try {
    return { keys: readKeyFile(text) ?? pointIn(text) ?? secretsIn(text), problem: null };
  } catch (error) {
    if (error instanceof TokenError) return { keys: [], problem: error.message };
    throw error;
  }
});
