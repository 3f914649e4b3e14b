// Files that hold keys among other things: JSON of any layout, and lines of NAME=value or name: value.
import type { JWK } from 'jose';
import { isRecord } from '../claims.ts';
import { decodeBase64 } from '../encoding/base64.ts';
import { TokenError } from '../errors.ts';
import { MAX_DEPTH } from '../limits.ts';
import { edPublicKey } from './curves.ts';
import { type Key, memberBytes, publicPart } from './jwk.ts';
import { materialInText, parseJson, readJwk } from './material.ts';
import { PEM_BLOCK } from './pem.ts';
import { readHex, secretsIn, unquoted } from './text.ts';

/** A value in a document: text, or a JWK. */
export interface Entry {
  /** With the names of what holds it, as in `Jwt.Key`. */
  name: string;
  value: string | Record<string, unknown>;
  kid?: string;
}

const ED25519_BYTES = 32;
const PUBLIC_NAME =
  /pub(?:lic)? ?key|(?:^| )(?:pub|public|publishable|anon|cert|certificate|verify|verifying|verification|(?:api|site|client) ?key)(?: |$)/;
const SECRET_NAME =
  /(?:secrets?|keys?|passphrase|(?:jwt|signing) (?:password|token))(?: (?:base|base64|b64|hex|value|current|previous|old|new|v?\d+|dev|test|staging|prod))*$/;
/** `JWT_HEADER_KEY` and its like say where a token is kept. */
const PLACE_NAME = /(?:header|claims?|storage|cache|context|param|query|prefix|id) keys?$/;
const TOKEN_NAME = /jw[tse]|token|auth|sign|hmac|hs(?:256|384|512)/;
/** Nothing, a switch, a remark, the path of a key, or a token that was made with one. */
const NO_SECRET =
  /^(?:\s*|true|false|null|none|\(.*\)|(?:[.~]{0,2}\/|\w+:).*\.\w{2,4}|\S+\.(?:pem|key|json|crt|cer|der|pub)|eyJ[\w-]+\.[\w-]+\..*)$/i;
/** What is filled in later, or names the place of a key. */
const REFERENCE = /^(?:\$\(.*\)$|\{\{.*\}\}$|https?:\/\/|classpath:|file:|\/(?:run|etc|var|opt|home|mnt)\/)/;
/** Stripe, Supabase and Google mark the keys that go to browsers. */
const PUBLISHABLE = /^(?:pk_(?:live|test)_|sb_publishable_|AIza[\w-]{35}$)/;
/** Under a name as vague as `key`, a short value is more likely another name. */
const MIN_UNSURE_LENGTH = 16;
/** Every value carries its name, so a long name over a long list would cost their product. */
const MAX_NAME_LENGTH = 200;
/** More than any key set that is accepted. */
const MAX_PUBLISHED = 256;
const NAME = String.raw`^[ \t\uFEFF]*(?:export |set |\$env:|- )?([A-Za-z_][\w.-]{0,127})[ \t]*(?:=(?!=|$)|:(?=\s))[ \t]*`;
const QUOTED = String.raw`"(?:[^"\\]|\\[\s\S])*"|'[^']*'`;
/** Base64 wrapped over lines. Each further line needs a small letter, so that `EMPTY_VARIABLE=` is not taken for one. */
const WRAPPED = String.raw`[\w+/-]{64,76}(?:\r?\n(?=.*[a-z])[\w+/-]+={0,2}$)+`;
const YAML_BLOCK = String.raw`[|>][+-]?(?<indent>\r?\n[ \t]+)\S.*(?:\k<indent>\S.*)*`;
const ASSIGNMENT = new RegExp(`${NAME}(${QUOTED}|${WRAPPED}|${YAML_BLOCK}|.*)`, 'gm');

const wordsOf = (name: string): string =>
  name
    .replace(/(?<=[a-z])(?=[A-Z])|[\W_]+/g, ' ')
    .trim()
    .toLowerCase();

export const isPublicName = (name: string): boolean => PUBLIC_NAME.test(wordsOf(name));

const mayBeSecret = (value: string): boolean => ![NO_SECRET, REFERENCE, PUBLISHABLE].some((kind) => kind.test(value));

export function entriesOfJson(json: unknown, name = '', kid?: string, depth = 0): Entry[] {
  const under = (member: string, value: unknown, id?: string): Entry[] =>
    entriesOfJson(value, (name ? `${name}.${member}` : member).slice(-MAX_NAME_LENGTH), id, depth + 1);
  if (typeof json === 'string') return [{ name, value: json, kid }];
  if (depth > MAX_DEPTH) return [];
  if (Array.isArray(json))
    return json.flatMap((item) => (Array.isArray(item) ? [] : entriesOfJson(item, name, kid, depth)));
  if (!isRecord(json)) return [];
  if ('kty' in json || 'x5c' in json) return [{ name, value: json }];
  // Postman and Kubernetes name a value by its sibling.
  const label = json.key ?? json.name;
  if (typeof label === 'string' && 'value' in json) return under(label, json.value, kid);
  const ownKid = [json.kid, json.private_key_id].find((id) => typeof id === 'string')?.slice(0, MAX_NAME_LENGTH);
  // Firebase and Google publish an object with nothing but a kid for each PEM.
  const isMap = Object.values(json).every((value) => typeof value === 'string' && value.startsWith('-----BEGIN'));
  return Object.entries(json).flatMap(([member, value]) =>
    under(member, value, isMap && !/(?:key|cert|certificate|pem)$/i.test(member) ? member : ownKid),
  );
}

/** `indent` is the line break and margin of a YAML block. */
function valueIn(written: string, indent: string | undefined): string {
  if (indent) {
    const [mark = '', ...lines] = written.split(indent);
    return lines.join(mark.startsWith('>') ? ' ' : '\n') + (mark.endsWith('-') ? '' : '\n');
  }
  if (!/^["']/.test(written)) return (written.split(/\s#/)[0] ?? '').trim();
  const unescaped = parseJson(written);
  return typeof unescaped === 'string' ? unescaped : unquoted(written);
}

/** Of an environment file, properties, INI, TOML or YAML. */
export function entriesOfLines(text: string): Entry[] {
  // In properties, a backslash carries a long key on to the next line.
  const joined = text.replace(/\\\r?\n[ \t]*(?=[\w+/]+={0,2}\\?$)/gm, '');
  return [...joined.matchAll(ASSIGNMENT)].flatMap(([, name = '', written = '', indent]) => {
    // Spring and Compose write a default after the name of a variable.
    const own = valueIn(written, indent).replace(/^\$\{[\w.]+:(?!\?)-?(.*)\}$/, '$1');
    // Nothing, the mark of a YAML block, or the name of another variable.
    if (/^(?:[|>][+-]?|\$\{.*\}|\$[A-Z_]+|)$/.test(own.trim())) return [];
    return own.startsWith('{') && parseJson(own) ? entriesOfJson(parseJson(own), name) : [{ name, value: own }];
  });
}

/** The keys that an entry spells out. Its name tells a bare Ed25519 public key from a secret, as nothing else can. */
function spelledKeys({ name, value, kid }: Entry): Key[] {
  if (typeof value !== 'string') return readJwk(value);
  const keys = materialInText(value);
  const isBare = keys.length === 0 && /(?:pub(?:lic)?|verif(?:y|ying|ication)) ?(?:key)?$/.test(wordsOf(name));
  const bare =
    isBare && secretsIn(value).find(({ foundAs, k }) => foundAs && decodeBase64(k ?? '')?.length === ED25519_BYTES);
  return (bare ? [edPublicKey(memberBytes(bare.k))] : keys).map((key) =>
    kid === undefined ? { ...key, ...(name !== '' && { foundAs: `in ${name}` }) } : { kid, ...key },
  );
}

/** Only by name: a port, an issuer or a publishable key is known to strangers, and must not verify their tokens. */
function secretsAmong(entries: Entry[]): Key[] {
  const named = entries.flatMap(({ name, value }) => {
    const words = wordsOf(name);
    if (typeof value !== 'string' || !mayBeSecret(value) || PUBLIC_NAME.test(words) || PLACE_NAME.test(words))
      return [];
    const [isForTokens, isSure] = [TOKEN_NAME.test(words), /secret|private/.test(words)];
    const isSecret = SECRET_NAME.test(words) && (isForTokens || isSure || value.length >= MIN_UNSURE_LENGTH);
    return isSecret ? [{ name, value, isForTokens, isSure }] : [];
  });
  const likely = named.filter(({ isForTokens, isSure }) => isForTokens || isSure);
  return (likely.length > 0 ? likely : named)
    .sort((a, b) => Number(b.isForTokens) - Number(a.isForTokens) || a.name.length - b.name.length)
    .flatMap(({ name, value }) =>
      (readHex(value) ?? secretsIn(value)).map((key) => ({
        ...key,
        foundAs: key.foundAs ? `in ${name}, ${key.foundAs}` : `in ${name}`,
      })),
    );
}

/** A variable that is all of its file is meant as the key, whatever its name. Not so the tail of a secret such as `x9=7`. */
export function loneSecrets([entry]: Entry[]): Key[] {
  if (typeof entry?.value !== 'string' || !/^[A-Z][A-Z\d_]*$/.test(entry.name)) return [];
  return entry.value.length < MIN_UNSURE_LENGTH || !mayBeSecret(entry.value) ? [] : secretsIn(entry.value);
}

/** An entry that cannot be read spoils no other (RFC 7517, section 5); it is the error only if nothing else is a key. */
export function keysAmong(entries: Entry[]): Key[] {
  const [keys, others, problems]: [Key[], Entry[], TokenError[]] = [[], [], []];
  for (const entry of entries) {
    try {
      const spelled = spelledKeys(entry);
      if (spelled.length === 0) others.push(entry);
      keys.push(...spelled);
    } catch (error) {
      if (!(error instanceof TokenError)) throw error;
      problems.push(error);
    }
  }
  const all = [...keys, ...secretsAmong(others)];
  if (all.length === 0 && problems[0]) throw problems[0];
  return all;
}

/** A stranger's text is read only as one key, in PEM or base64 of DER, which bounds the work that it can cause. */
function publishedEntry(entry: Entry): Entry[] {
  const { value } = entry;
  if (typeof value !== 'string') return value.kty === 'oct' ? [] : [entry];
  const [key] = value.match(PEM_BLOCK) ?? /^M[\w+/-]+={0,2}$/.exec(value) ?? [];
  return key ? [{ ...entry, name: '', value: key }] : [];
}

/** The keys that an issuer publishes. Whatever is published is no secret, so secrets and private keys are left out. */
export function publicKeysOf(json: unknown): JWK[] {
  try {
    return keysAmong(entriesOfJson(json).flatMap(publishedEntry).slice(0, MAX_PUBLISHED))
      .filter(({ kty, d }) => kty !== 'oct' && d === undefined)
      .map((key) => ({ ...publicPart(key), kid: key.kid, alg: key.alg, use: key.use, key_ops: key.key_ops }));
  } catch (error) {
    if (error instanceof TokenError) return [];
    throw error;
  }
}
