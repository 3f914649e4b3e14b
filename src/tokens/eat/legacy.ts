// The older forms of an EAT: a signature after a dot, and claims as base64 of JSON.
import { concatBytes } from '@noble/hashes/utils.js';
import { type Exact, type ExactClaims, isEmpty } from '../claims.ts';
import { corrupt, cutShort, decoded, isBlank, type Reading } from '../decoded.ts';
import { decodeBase58, encodeBase58, NOT_BASE58, numberToBytes } from '../encoding/base58.ts';
import { encodeBase64, readBase64, surplusDamage } from '../encoding/base64.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { checksum, isAddress } from '../ethereum/address.ts';
import { recoveryBit, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import { type EatToken, type EatType, eatToken } from './token.ts';
import { idToBytes } from './wire.ts';

const LABEL = 'ES256K_';
const MAX_LENGTH = 100;

/** `ES256K_` and base58. Null for any other text. */
function parseSignatureText(text: unknown): Uint8Array | null {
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

const SHORT_NAMES = Object.entries({
  qspace_id: 'spc',
  qlib_id: 'lib',
  addr: 'adr',
  tx_id: 'txh',
  qphash: 'qph',
  afgh_pk: 'apk',
  qid: 'qid',
  grant: 'gra',
  iat: 'iat',
  exp: 'exp',
  ip_geo: 'ip_geo',
  ctx: 'ctx',
  tx_required: 'tx_required',
});

function toClaim(name: string, value: Exact): Exact {
  const address = name === 'adr' && typeof value === 'string' && value.replace(/^(?:0x)?/i, '0x');
  if (isAddress(address)) return checksum(address);
  if (name === 'txh' && typeof value === 'string' && !value.startsWith('0x')) return `0x${value}`;
  return (name === 'iat' || name === 'exp') && Number.isInteger(value) ? Number(value) * 1000 : value;
}

function toClaims(json: ExactClaims): ExactClaims {
  const present = SHORT_NAMES.filter(([key]) => !isEmpty(json[key]));
  return Object.fromEntries(present.map(([key, name]) => [name, toClaim(name, json[key] ?? null)]));
}

/** One RLP item: `offset` is 0x80 for bytes and 0xc0 for a list. viem's encoder is too large for the service worker. */
function rlp(content: Uint8Array, offset = 0x80): Uint8Array {
  if (offset === 0x80 && content.length === 1 && (content[0] ?? 0) < 0x80) return content;
  const length = content.length < 56 ? new Uint8Array() : numberToBytes(BigInt(content.length));
  return concatBytes(Uint8Array.of(offset + (length.length ? 55 + length.length : content.length)), length, content);
}

/** What the key server signed. */
function grantMessage(json: ExactClaims): Uint8Array {
  const text = (value: Exact | undefined): Uint8Array => encodeUtf8(typeof value === 'string' ? value : '');
  const time = (value: Exact | undefined): Uint8Array =>
    numberToBytes(typeof value === 'number' && Number.isInteger(value) && value > 0 ? BigInt(value) : 0n);
  const fields = [
    idToBytes(json.qspace_id),
    idToBytes(json.qlib_id),
    text(json.addr),
    idToBytes(json.qid),
    text(json.grant),
    text(''),
    time(json.exp),
    time(json.iat),
    ...(isEmpty(json.ip_geo) ? [] : [text(json.ip_geo)]),
  ];
  return rlp(concatBytes(...fields.map((field) => rlp(field))), 0xc0);
}

/** The claims that `grantMessage` covers. Any holder can write the others. */
export const GRANT_CLAIMS = new Set(['spc', 'lib', 'sub', 'qid', 'gra', 'exp', 'iat', 'ip_geo']);

/** `grantMessage` writes such a value as it writes another, so the signature would fit both. */
function isOutsideGrant(json: ExactClaims): boolean {
  const texts = [json.addr, json.grant, json.ip_geo].filter((value) => !isEmpty(value));
  const isText = (value: Exact | undefined): boolean => typeof value === 'string' && value.isWellFormed();
  return !texts.every(isText) || [json.iat, json.exp].some((time) => typeof time === 'number' && time < 0);
}

function readGrant(text: string, json: ExactClaims, { adr, apk: _apk, ...claims }: ExactClaims): EatToken {
  const bytes = parseSignatureText(json.auth_sig);
  const outside = isOutsideGrant(json) ? corrupt('it has a value of a kind that auth_sig cannot cover') : null;
  const exact = adr === undefined ? claims : { ...claims, sub: adr };
  return eatToken(decoded('eat', text, exact, [['claims', text.length]]), {
    type: 'state-channel',
    form: 'auth-sig',
    signature: bytes && { bytes, message: grantMessage(json), personal: false },
    redacted: bytes !== null && isBlank(bytes),
    damage: bytes ? outside : corrupt('its auth_sig is no ES256K signature'),
  });
}

function typeOf(claims: ExactClaims, isSigned: boolean): EatType {
  if (!isSigned) return 'anonymous';
  if (claims.txh) return 'tx';
  return claims.qph ? 'node' : 'plain';
}

export const isLegacyJson = (json: ExactClaims): boolean =>
  typeof json.qspace_id === 'string' || (typeof json.auth_sig === 'string' && json.auth_sig.startsWith('ES256K_'));

/**
 * Reads the JSON half of a legacy token; `text` is its base64. One with `auth_sig` reads as a client token:
 * only its signers can show that it is editor-signed.
 */
export function readLegacyJson(text: string, json: ExactClaims, isSigned: boolean) {
  const claims = toClaims(json);
  if (isEmpty(json.auth_sig)) return { type: typeOf(claims, isSigned), claims, embedded: null };
  const own = Object.entries(claims).filter(
    ([name]) => name === 'spc' || name === 'lib' || name === 'apk' || (name === 'adr' && isSigned),
  );
  return { type: 'client' as const, claims: Object.fromEntries(own), embedded: readGrant(text, json, claims) };
}
