// Taken for an HMAC secret, a public key lets anyone who has it forge a token (RFC 8725, section 2.1). So text may be
// a secret only after this module has looked through its encodings and found no sign of a key pair.
import { hexToBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { isRecord } from '../claims.ts';
import { decodeBase64, encodeBase64Url } from '../encoding/base64.ts';
import { withoutWrapping } from '../encoding/pasted-json.ts';
import { TokenError } from '../errors.ts';
import { CURVES, type CurveName, ecPublicKey } from './curves.ts';
import { isJwk, memberBytes } from './jwk.ts';
import { readDerKey, readPem } from './pem.ts';
import { textIn, unquoted } from './text.ts';
import { IS_SSH, refuseTraces, refuseTracesInText, unescapedBytes } from './traces.ts';

const MAX_LAYERS = 8;
/** The first byte of a point that has both its coordinates. */
const UNCOMPRESSED = 4;
/** In characters. A shorter text cannot spell a key. */
const SHORTEST_KEY = 16;
const SSH_KEY = /(?:^|\s)(?:ssh-|ecdsa-sha2-|sk-ssh-|sk-ecdsa-)[\w@.-]{1,40}\s+AAAA|BEGIN SSH2|PuTTY-User-Key/;
const JWK_MARK = /\b(?:kty|(?<!\\)x5c)\\{0,4}["'”]?\s{0,8}:/;
/** Base64 that is long enough for a key, on one line or wrapped. */
const BASE64_RUN = /[\w+/-]{40}[\w+/-]*(?:\s+[\w+/-]+)*={0,2}/g;
const XML_MEMBERS = { n: 'Modulus', e: 'Exponent', d: 'D', p: 'P', q: 'Q', dp: 'DP', dq: 'DQ', qi: 'InverseQ' };

const refuse = (message: string): TokenError => new TokenError('bad-key', message);

/** Settings files may have comments and trailing commas, which JSON may not. */
const STRING_OR_EXTRA = /("(?:[^"\\]|\\.)*"?)|\/\/.*|,(?=\s*[}\]])/g;

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(withoutWrapping(text).replace(STRING_OR_EXTRA, '$1'));
  } catch {
    return undefined;
  }
}

/** A secret JWK whose bytes are a public key counts as that key. Not so a compressed point, which random bytes can be. */
function checkedSecret(key: JWK, layer: number): JWK[] {
  const bytes = memberBytes(key.k);
  // Anyone can sign with an empty secret.
  if (bytes.length === 0) throw refuse("The JWK's k must be the secret in base64url. Encode it, or give it alone.");
  const inside = bytes[0] === 2 || bytes[0] === 3 ? [] : materialInBytes(bytes, layer);
  return inside.length > 0 ? inside : [key];
}

/** A JWK, also one that gives its key only as a certificate. Empty for a kind of key that we do not know. */
export function readJwk(value: unknown, layer = 0): JWK[] {
  if (isJwk(value)) return value.kty === 'oct' ? checkedSecret(value, layer) : [value];
  if (!isRecord(value) || !Array.isArray(value.x5c)) return [];
  // RFC 7517, section 4.7: the first certificate holds the key, and the others only vouch for it.
  const [first] = value.x5c;
  const key = typeof first === 'string' ? readDerKey(memberBytes(first.replace(/\s/g, ''))) : null;
  return key ? [{ ...value, ...key }] : [];
}

/** A bare point, as Ethereum's tools and Web Push write one. A compressed point can lie on two curves. */
function pointsIn(bytes: Uint8Array): JWK[] {
  return (Object.keys(CURVES) as CurveName[]).flatMap((crv) => {
    const { publicKey, publicKeyUncompressed } = CURVES[crv].lengths;
    const endsInLineBreak = /^(?:13,)?10$/.test(bytes.subarray(publicKey, (publicKey ?? 0) + 3).join());
    // Ethereum leaves out the first byte, and an editor adds a line break.
    const point =
      bytes.length + 1 === publicKeyUncompressed
        ? Uint8Array.of(UNCOMPRESSED, ...bytes)
        : bytes.subarray(
            0,
            bytes[0] === UNCOMPRESSED ? publicKeyUncompressed : endsInLineBreak ? publicKey : undefined,
          );
    // One random secret in 170 of that length is a compressed point too.
    const fits = point.length === publicKeyUncompressed || point.length === publicKey;
    return fits && CURVES[crv].utils.isValidPublicKey(point) ? [ecPublicKey(crv, point)] : [];
  });
}

/** .NET's RSAKeyValue. */
function xmlKey(text: string): JWK[] {
  const members = Object.entries(XML_MEMBERS).flatMap(([name, tag]) => {
    const base64 = new RegExp(`<(?:\\w{1,16}:)?${tag}>([^<]+)<`).exec(text)?.[1];
    return base64 ? [[name, encodeBase64Url(memberBytes(base64.replace(/\s/g, '')))]] : [];
  });
  const key = { kty: 'RSA', ...Object.fromEntries(members) };
  if (isJwk(key)) return [key];
  throw refuse('The XML key is incomplete. Copy it again in full.');
}

/** The bytes that a whole text may spell: in hex, as a list of numbers, or in base64. */
function decodings(text: string): Uint8Array[] {
  const compact = text.replace(/^(?:base64|hex):|\\[rn]|[\s\p{Cf}"']/gu, '');
  const hex = compact.replace(/0x|\\x|[:,{}[\]-]/gi, '');
  const numbers = /^\[?-?\d{1,3},[\d,-]+\]?$/.test(compact) ? compact.match(/-?\d+/g) : null;
  return [
    hex.length % 2 === 0 && /^[0-9a-f]+$/i.test(hex) ? hexToBytes(hex) : null,
    numbers && Uint8Array.from(numbers, Number),
    decodeBase64(compact),
  ].filter((bytes) => bytes !== null);
}

/** Also with text around them, as `curl -i` prints it, with escaped quotes, or in Python's. */
function jwksIn(text: string, layer: number): JWK[] {
  const object = text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1);
  const json = parseJson(text) ?? parseJson(object) ?? parseJson(object.replace(/\\"|'/g, '"'));
  const list = isRecord(json) ? (json.keys ?? [json]) : json;
  const keys = Array.isArray(list) ? list.flatMap((value) => readJwk(value, layer)) : [];
  if (keys.length > 0) return keys;
  throw refuse('The key looks like a JWK, but is not well-formed JSON. Copy it again in full.');
}

/** The keys of the first reading that finds any. An error waits, as a later reading may make sense of the same text. */
function firstKeys(readings: (() => JWK[])[]): JWK[] {
  let problem: unknown;
  for (const read of readings) {
    try {
      const keys = read();
      if (keys.length > 0) return keys;
    } catch (error) {
      problem ??= error;
    }
  }
  if (problem) throw problem;
  return [];
}

/** The text in bytes that are not all text: in UTF-32, or before the zero that ends a string in C. */
function wordsIn(bytes: Uint8Array): string {
  const text = new TextDecoder().decode(bytes.filter((byte) => byte !== 0));
  return text.match(/[ -~\t\r\n]{16,}/g)?.join('\n') ?? '';
}

/** As `materialInText`, for bytes. */
export function materialInBytes(bytes: Uint8Array, layer = 0): JWK[] {
  const der = readDerKey(bytes);
  if (der) return [der];
  const points = pointsIn(bytes);
  if (points.length > 0) return points;
  refuseTraces(bytes);
  return materialInText(textIn(bytes) ?? wordsIn(bytes), layer + 1);
}

/** The keys that a text spells, under any layers of encoding. Throws where it shows signs of one that cannot be read. */
export function materialInText(given: string, layer = 0): JWK[] {
  const text = unquoted(given.trim());
  if (text.length < SHORTEST_KEY) return [];
  if (layer > MAX_LAYERS) throw refuse(`The key is encoded more than ${MAX_LAYERS} times over. Decode it first.`);
  if (/%[0-7][0-9a-f]/i.test(text)) {
    // Only text is unescaped here, which would break up the bytes of DER.
    refuseTraces(unescapedBytes(text));
    const unescaped = text.replace(/%([0-7][0-9a-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    return materialInText(
      unescaped.replace(/(?<=BEGIN|END|RSA|EC|PUBLIC|PRIVATE)\+(?=KEY|PUBL|PRIV|CERT|RSA |EC )/g, ' '),
      layer + 1,
    );
  }
  if (JWK_MARK.test(text)) return jwksIn(text, layer);
  if (/-----(?:BEGIN|END)/.test(text)) return readPem(text);
  if (/<(?:\w{1,16}:)?Modulus>/.test(text)) return xmlKey(text);
  if (SSH_KEY.test(text)) throw refuse(IS_SSH);

  // A key may have other text around it: a heading, XML, source code.
  const runs = text.replace(/\\[rn]/g, '\n').match(BASE64_RUN) ?? [];
  const keys = firstKeys([
    ...decodings(text).map((bytes) => () => materialInBytes(bytes, layer)),
    () => runs.flatMap((run) => (run === text ? [] : materialInText(run, layer + 1))),
  ]);
  if (keys.length > 0) return keys;
  refuseTracesInText(text);
  return [];
}
