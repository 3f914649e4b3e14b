import { isRecord } from '../claims.ts';
import { encodeBase64 } from '../encoding/base64.ts';
import { withoutWrapping } from '../encoding/pasted-json.ts';
import { TokenError } from '../errors.ts';
import { MAX_INFLATED_BYTES } from '../limits.ts';
import { memo } from '../memo.ts';
import { readSecretKeys } from '../zauth/keys.ts';
import { entriesOfJson, entriesOfLines, isPublicName, keysAmong, loneSecrets } from './document.ts';
import { type Key, memberBytes, secretKey } from './jwk.ts';
import { materialInBytes, materialInText, parseJson } from './material.ts';
import { PEM_BLOCK } from './pem.ts';
import { NOT_TEXT, readHex, secretsIn, textIn } from './text.ts';

/** A key file's text or bytes. */
export type KeyFile = string | Uint8Array;

/** How a binary file stands in a text box, in the settings and in `Trust`: as a data URL (RFC 2397). */
const BINARY = 'data:application/octet-stream;base64,';
const STARTS_AS_JSON = /^\s*(?:\{\s*["'“}]|\[\s*\{)/;
/** What stands in for a key by mistake: its address or its issuer's, its file's name, or the error page that came in its place. */
const NOT_THE_KEY = /^(?:https?:\/\/\S+$|\S*\.(?:pem|der|crt|cer|pub|jwks?)$|<!doctype html|<html|<\?xml)/i;
/** Strangers know these too: an Ethereum address, and a token such as Supabase's anon key. */
const MADE_WITH_KEY = /^(?:0x[\da-fA-F]{40}|eyJ[\w-]+\.eyJ[\w-]+\.[\w-]*)$/;

const refuse = (message: string): TokenError => new TokenError('bad-key', message);

/** The file as text that `readKeyFile` reads as it would the file. Throws a `TokenError`. */
export function keyFileText(file: KeyFile): string {
  if (typeof file !== 'string' && !ArrayBuffer.isView(file)) {
    throw refuse("A key must be a string or a Uint8Array: a key file's text or bytes.");
  }
  if (file.length > MAX_INFLATED_BYTES) throw new TokenError('too-large', 'The key is larger than the limit of 1 MB.');
  if (typeof file === 'string') return file;
  const text = new TextDecoder().decode(file);
  return NOT_TEXT.test(text) ? BINARY + encodeBase64(file) : text;
}

function readBinary(bytes: Uint8Array): Key[] {
  const text = textIn(bytes);
  if (text === null) {
    const material = materialInBytes(bytes);
    return material.length > 0 ? material : [secretKey(bytes)];
  }
  // Text in another encoding, or a secret that only looks like it.
  const keys = readText(text);
  return keys.every(({ kty }) => kty === 'oct') ? [...keys, secretKey(bytes)] : keys;
}

function readJson(text: string): Key[] {
  const json = parseJson(text);
  if (json === undefined) {
    const material = materialInText(text);
    if (material.length > 0) return material;
    throw refuse('The key looks like a JWK, but is not well-formed JSON. Copy it again in full.');
  }
  if (isRecord(json) && (json.crypto ?? json.Crypto)) {
    throw refuse("This is an encrypted wallet file. Export a test account's key as hex.");
  }
  const keys = keysAmong(entriesOfJson(json));
  if (keys.length > 0) return keys;
  throw refuse(
    isRecord(json) && json.jwks_uri
      ? 'This describes an issuer, and holds no key. Give the file at its jwks_uri, or name the issuer.'
      : 'The JSON holds no usable key: no PEM, no member named as a secret, and no JWK with kty and n and e, x, or k.',
  );
}

/** Settings in which no key was found, and too few to tell by their number: a secret's variable, or only comments. */
function holdsNoValue(text: string): boolean {
  const lines = text.split(/[\r\n]+/);
  const isComments = lines.length > 1 && lines.every((line) => line.startsWith('#'));
  return isComments || /^(?:export )?[A-Z\d_]*(?:SECRET|_KEY)=/.test(text);
}

function readText(text: string): Key[] {
  if (text.trim() === '') throw refuse('The key is empty. Give hex, PEM, a JWK or a secret.');
  if (STARTS_AS_JSON.test(withoutWrapping(text))) return readJson(text);
  const ownForm = readSecretKeys(text) ?? readHex(text);
  if (ownForm) return ownForm;

  const blocks = text.match(PEM_BLOCK) ?? [];
  const entries = entriesOfLines(text.replace(PEM_BLOCK, ''));
  const keys = keysAmong([...blocks.map((value) => ({ name: '', value })), ...entries]);
  // One line may be a secret that happens to hold an equals sign.
  const isOneLine = !/[\r\n]/.test(text.trim());
  const mayBeWhole = isOneLine && keys.every(({ kty }) => kty === 'oct');
  if (keys.length > 0) return mayBeWhole ? [...keys, ...secretsIn(text)] : keys;

  const material = materialInText(text);
  if (material.length > 0) return material;
  const lone = loneSecrets(entries);
  const isSettings = entries.length > (isOneLine || lone.length > 0 ? 1 : 0) || holdsNoValue(text.trim());
  if (isSettings || entries.some(({ name }) => isPublicName(name))) {
    throw refuse('No setting in this file is a key, or is named as a secret, such as JWT_SECRET. Give the key alone.');
  }
  if (NOT_THE_KEY.test(text.trim())) {
    throw refuse("This is an address, a file's name or a web page. Give the key itself, or name the issuer.");
  }
  if (MADE_WITH_KEY.test(text.trim())) {
    throw refuse('This is a token or an Ethereum address, and no key. Give the key that it was made with.');
  }
  return [...secretsIn(text), ...lone];
}

/**
 * Decides what a key file is, for every use of one: all the keys that it can stand for, the likeliest first. There is
 * at least one, and no secret among them is made of a public key. Throws a `TokenError`.
 */
export function readKeyFile(file: KeyFile): Key[] {
  const text = keyFileText(file);
  return text.startsWith(BINARY) ? readBinary(memberBytes(text.slice(BINARY.length).trim())) : readText(text);
}

/** Hex with no 0x is likely a secret. Read as key pairs too, it would condemn the tokens of other keys. */
function withoutUnlikely(keys: Key[]): Key[] {
  const secrets = new Set<string | undefined>();
  return keys.filter(({ k, d }) => (k ? secrets.add(k) : !secrets.has(d)));
}

/** The keys in one of `Trust.jwtKeys`, or why there are none. */
export const readTrustedKeys = memo((text): { keys: Key[]; problem: string | null } => {
  try {
    return { keys: withoutUnlikely(readKeyFile(text)), problem: null };
  } catch (error) {
    if (error instanceof TokenError) return { keys: [], problem: error.message };
    throw error;
  }
});
