// Akamai's EdgeAuth token (Auth Token 2.0): fields joined by `~`, the last an HMAC of the others. One with no `acl`
// also signs its URL's path, which it does not carry.
import { equalBytes } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { md5, sha1 } from '@noble/hashes/legacy.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { memberBytes } from '../key/jwk.ts';
import { warning } from '../verdict.ts';
import {
  addressWithout,
  type Field,
  type Grant,
  lacks,
  matchesAny,
  pathOf,
  percentDecoded,
  type Source,
  secondsDamage,
  secondsIn,
  valueDamage,
} from './grant.ts';

/** By the number of hex digits in the HMAC. */
const HASHES = new Map([
  [64, { name: 'SHA-256', hash: () => sha256 }],
  [40, { name: 'SHA-1', hash: () => sha1 }],
  [32, { name: 'MD5', hash: () => md5 }],
]);
/** The parameter's name is the site's choice, and the token may also be a segment of the path. */
const START = /(?<=^|[/=])(?:ip=[^~&]{1,64}~)?(?:st=[^~&/]{1,20}~)?exp=\d[^~&/]{8,20}~(?:acl|id|data|hmac)=/;
/** A value may hold a tilde of its own, as in `acl=/~ann/*`. */
const SEPARATOR = /~(?=(?:ip|st|exp|acl|id|data|hmac)=)/;
/** Whoever holds a token for the path `/a~acl=/*` can write that path into it, and the HMAC still matches. */
const SMUGGLED = warning(
  'ambiguous-field',
  'The token has a url field, which a token signs but never carries. Its acl may be part of a signed path, so get a new one.',
);

interface Placed {
  text: string;
  start: number;
  end: number;
  /** The parameter that holds it, if one does. */
  holder: Field | undefined;
}

function findToken({ raw, address, offset, fields }: Source): Placed | null {
  // Some clients escape the whole token. Otherwise its escapes are signed as they stand.
  const escaped = fields.find(
    ({ start, end, value }) => !raw.slice(start, end).includes('=') && value.search(START) === 0,
  );
  if (escaped) return { text: escaped.value, start: escaped.start, end: escaped.end, holder: escaped };
  const start = offset + raw.slice(offset).search(START);
  if (start < offset) return null;
  const [rest = ''] = raw.slice(start).split(address !== null && offset === 0 ? /[&#]/ : '#', 1);
  const text = /^.*?~hmac=[^/?&;]*/.exec(rest)?.[0] ?? rest;
  return { text, start, end: start + text.length, holder: fields.find((field) => field.start === start) };
}

function fieldsOf({ text, start, end }: Placed, raw: string): Field[] {
  const isEscaped = end - start !== text.length;
  let position = start;
  const pass = (characters: string): number => {
    for (let left = encodeUtf8(characters).length; isEscaped && left > 0; left--)
      position += raw[position] === '%' ? 3 : 1;
    if (!isEscaped) position += characters.length;
    return position;
  };
  return text.split(SEPARATOR).map((field) => {
    const name = field.slice(0, field.indexOf('='));
    const value = field.slice(name.length + 1);
    const placed = { name, value, text: field, start: pass(`${name}=`), end: pass(value) };
    pass('~');
    return placed;
  });
}

/** What Akamai's libraries make of a path under their option "escape early". */
const escapedEarly = (path: string): string =>
  encodeURIComponent(path.toWellFormed())
    .replace(/[~'*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
    .replace(/%../g, (sequence) => sequence.toLowerCase());

/** Akamai's keys are hex of any length, and a key file reads only long hex as bytes. */
function secretOf({ k }: JWK): Uint8Array {
  const bytes = memberBytes(k);
  const text = decodeUtf8(bytes);
  return /^(?:[\da-f]{2})+$/i.test(text) ? hexToBytes(text) : bytes;
}

function covers(patterns: string[], token: string, { pathname }: URL): boolean | null {
  // A token that is a segment of the path is no part of what it covers.
  const path = percentDecoded(pathname);
  const plain = percentDecoded(token);
  const start = path.indexOf(`${plain}/`);
  const rest = start > 0 ? path.slice(0, path.lastIndexOf('/', start - 1)) + path.slice(start + plain.length) : path;
  return matchesAny(patterns, [...new Set([rest, path, pathname])]);
}

export function readAkamai(source: Source): Grant | null {
  const placed = findToken(source);
  if (!placed) return null;
  const { raw } = source;
  const { text, holder } = placed;
  const fields = fieldsOf(placed, raw);
  const [ip, start, expiry, acl, session, data] = ['ip', 'st', 'exp', 'acl', 'id', 'data'].map((wanted) =>
    fields.find(({ name }) => name === wanted),
  );
  const first = fields.find(({ name }) => name === 'hmac');
  // Whatever follows the HMAC is outside it, and so counts as damage to it.
  const signature = first && { ...first, value: text.slice(text.indexOf('~hmac=') + 6), end: placed.end };
  const algorithm = HASHES.get(signature?.value.length ?? 0);

  const patterns = acl && percentDecoded(acl.value).split('!');
  const address = addressWithout(source, holder ? [holder] : []);
  const target = address === null ? undefined : pathOf(address);
  const path = target?.split('?', 1)[0];
  const body = text.slice(0, text.indexOf('~hmac='));
  // Whether the query counts, and whether the path is escaped, are settings of the server.
  const urls = [path ?? [], target ?? []].flat().flatMap((url) => [url, escapedEarly(url)]);
  const signed = acl ? [body] : [...new Set(urls)].map((url) => `${body}~url=${url}`);
  const isBy = (key: JWK): boolean =>
    signed.some(
      (one) =>
        algorithm &&
        equalBytes(hmac(algorithm.hash(), secretOf(key), encodeUtf8(one)), hexToBytes(signature?.value ?? '')),
    );
  return {
    type: 'akamai',
    claims: {
      start: secondsIn(start?.value),
      expires: secondsIn(expiry?.value),
      scope: patterns && patterns.length > 1 ? patterns : (patterns?.[0] ?? path),
      ip: ip && percentDecoded(ip.value),
      session: session?.value,
      data: data?.value,
    },
    scheme: `HMAC with ${algorithm?.name}`,
    fields: [...fields, ...source.fields.filter(({ name }) => name === holder?.name)],
    text,
    signature,
    damage:
      secondsDamage(raw, start) ??
      secondsDamage(raw, expiry) ??
      (signature ? valueDamage(raw, signature, /^[\da-f]{0,64}/i, 'hex', algorithm !== undefined) : lacks(raw, 'hmac')),
    findings: [],
    doubts: text.includes('~url=') ? [SMUGGLED] : [],
    seal: {
      fits: ({ kty }) => kty === 'oct',
      wanted: "the property's encryption key, in hex",
      isMeant: (key, file) => file.toLowerCase().includes(bytesToHex(secretOf(key))),
      mismatch: `The signature is not by any of your keys, unless the property adds a salt, which cannot be checked here. Without one, the token was changed, or signed ${acl ? '' : 'for another path or '}with another key.`,
      isBy: signed.length > 0 ? isBy : null,
    },
    ...(patterns && { covers: (url) => covers(patterns, text, url) }),
  };
}
