import { corrupt, cutShort, type Reading } from '../decoded.ts';
import { decodeBase58, encodeBase58, NOT_BASE58 } from '../encoding/base58.ts';
import { encodeBase64, readBase64, surplusDamage } from '../encoding/base64.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { recoveryBit, SIGNATURE_BYTES } from '../ethereum/signature.ts';

const LABEL = 'ES256K_';
const MAX_LENGTH = 100;

/** `ES256K_` and base58. Null for any other text. */
export function parseSignatureText(text: unknown): Uint8Array | null {
  if (typeof text !== 'string' || !text.startsWith(LABEL) || text.length > MAX_LENGTH) return null;
  const digits = text.slice(LABEL.length);
  return NOT_BASE58.test(digits) ? null : decodeBase58(digits);
}

export const toSignatureText = (signature: Uint8Array): string => LABEL + encodeBase58(signature);

export const withLegacySignature = (text: string, signature: Uint8Array): string =>
  `${text}.${encodeBase64(encodeUtf8(toSignatureText(signature)))}`;

/** Reads what follows the dot at `dot`. */
export function readLegacySignature(raw: string, dot: number): Reading<Uint8Array> {
  const encoded = readBase64(raw, dot + 1);
  const text = decodeUtf8(encoded.value);
  const value = parseSignatureText(text) ?? (LABEL.startsWith(text) ? new Uint8Array() : null);
  if (!value || encoded.damage || value.length > SIGNATURE_BYTES) {
    return {
      value: new Uint8Array(),
      damage: encoded.damage ?? corrupt('what follows its dot is no ES256K signature'),
    };
  }
  // One digit less can still make 65 bytes, but then v is off.
  const isWhole = value.length === SIGNATURE_BYTES && (raw.length - dot - 1) % 4 === 0;
  const isCut = !isWhole && (value.length < SIGNATURE_BYTES || recoveryBit(value[64]) === null);
  return { value, damage: isCut ? cutShort(raw, 'its signature is incomplete') : surplusDamage(raw, dot + 1) };
}
