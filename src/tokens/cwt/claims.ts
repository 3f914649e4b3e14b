// A CWT keys its maps by number. This gives them their registered names, as JSON, and turns that JSON back into CBOR.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { encode, Tagged } from 'cborg';
import { type Exact, type ExactClaims, isClaims } from '../claims.ts';
import type { Cbor, CborBuilder, CborScalar } from '../encoding/cbor.ts';
import { TokenError } from '../errors.ts';
import { networkFromCbor, networkToCbor } from './network.ts';

/** A map keeps its entries as they were written, so that a key that stands twice can be told. */
export type Node = { entries: [CborScalar, Item][] } | { tag: number; value: Item };
export type Item = Cbor<Node>;

/** cbor-x, which many issuers use, marks plain bytes as a typed array (RFC 8746). */
const BYTES_TAG = 64;

export const BUILDER: CborBuilder<Node> = {
  map: (entries) => ({ entries }),
  tagged: (tag, value) => ({ tag, value }),
};

const isNode = (item: Item | undefined): item is Node =>
  typeof item === 'object' && item !== null && !Array.isArray(item) && !(item instanceof Uint8Array);

export const entriesOf = (item: Item | undefined) => (isNode(item) && 'entries' in item ? item.entries : null);

export function bytesOf(item: Item | undefined): Uint8Array | null {
  const bare = isNode(item) && 'tag' in item && item.tag === BYTES_TAG ? item.value : item;
  return bare instanceof Uint8Array ? bare : null;
}

/** How the value at one place in the claims is written. */
export interface Schema {
  /** By label, the name of each member of a map. */
  names?: ReadonlyMap<number, string>;
  /** The schema of a member, by its name. */
  inner?(name: string): Schema | undefined;
  /** `hex`: always bytes, and so shown as bare hex. `network`: IP addresses and prefixes. `key`: a COSE key. */
  kind?: 'hex' | 'network' | 'key';
}

/** Names with labels that count from `first`, by `step`. */
export const counted = (first: number, names: string, step = 1): [number, string][] =>
  names.split(' ').map((name, index) => [first + index * step, name]);

const MATCHES: Schema = {
  names: new Map([
    ...counted(0, 'exact-match prefix-match suffix-match contains-match regex-match'),
    ...counted(-1, 'sha256-match sha512-256-match', -1),
  ]),
};

export const CAT_CLAIMS = counted(
  308,
  'catreplay catpor catv catnip catu catm catalpn cath catgeoiso3166 catgeocoord catgeoalt cattpk catifdata catdpop catif catr',
);

const CLAIM_SCHEMAS = new Map<string, Schema>([
  ['cti', { kind: 'hex' }],
  ['cattpk', { kind: 'hex' }],
  ['catnip', { kind: 'network' }],
  [
    'cnf',
    {
      names: new Map(counted(1, 'COSE_Key Encrypted_COSE_Key kid')),
      inner: (name) => (name === 'COSE_Key' ? { kind: 'key' } : undefined),
    },
  ],
  [
    'catu',
    {
      names: new Map(counted(0, 'scheme host port path query parent-path filename stem extension')),
      inner: () => MATCHES,
    },
  ],
  ['cath', { inner: () => MATCHES }],
  [
    'catr',
    { names: new Map(counted(0, 'type expadd deadline cookie-name header-name cookie-params header-params code')) },
  ],
]);

/** RFC 8392, 8747 and 9200, and CTA-5007. */
export const CLAIMS: Schema = {
  names: new Map([...counted(1, 'iss sub aud exp nbf iat cti cnf scope'), [282, 'geohash'], ...CAT_CLAIMS]),
  inner: (name) => CLAIM_SCHEMAS.get(name),
};

/** The members of a COSE key depend on its type. Under the names of a JWK, redaction knows the secret ones. */
function keySchema(kty: unknown): Schema {
  const own = kty === 4 ? 'k' : kty === 3 ? 'n e d p q dp dq qi' : 'crv x y d';
  return { names: new Map([...counted(1, 'kty kid alg'), ...counted(-1, own, -1)]) };
}

const INTEGER = /^(?:0|-?[1-9]\d{0,19})$/;
const HEX = /^((?:[0-9a-f]{2})*)$/i;
/** Bytes in CBOR's diagnostic notation (RFC 8949, section 8). */
const BYTES = /^h'((?:[0-9a-f]{2})*)'$/i;

export const bytesInText = (value: Exact | undefined, pattern = BYTES): Uint8Array | null => {
  const hex = typeof value === 'string' ? pattern.exec(value)?.[1] : undefined;
  return hex === undefined ? null : hexToBytes(hex);
};

const labelOf = (name: string, { names }: Schema): number | undefined =>
  [...(names ?? [])].find(([, known]) => known === name)?.[0];

function passesForLabel(text: string, schema: Schema): boolean {
  const bare = text.replaceAll('"', '');
  return INTEGER.test(bare) || labelOf(bare, schema) !== undefined;
}

/** The text key "exp" is not the claim with label 4, so a text that could pass for a label keeps its quotes. */
export function nameOf(key: CborScalar, schema: Schema): string {
  if (key instanceof Uint8Array) return `h'${bytesToHex(key)}'`;
  if (typeof key !== 'string') return (typeof key === 'number' && schema.names?.get(key)) || String(key);
  return passesForLabel(key, schema) ? `"${key}"` : key;
}

function keyOf(name: string, schema: Schema): CborScalar {
  if (INTEGER.test(name)) return Number.isSafeInteger(Number(name)) ? Number(name) : BigInt(name);
  return labelOf(name, schema) ?? (passesForLabel(name, schema) ? name.replace(/^"(.*)"$/, '$1') : name);
}

/** Adds to `repeated` each name that stands twice in one map. */
export function toNamed(entries: [CborScalar, Item][], given: Schema, repeated: Set<string>): ExactClaims {
  const schema = given.kind === 'key' ? keySchema(entries.find(([key]) => key === 1)?.[1]) : given;
  const members = new Map<string, Exact>();
  for (const [key, value] of entries) {
    const name = nameOf(key, schema);
    if (members.has(name)) repeated.add(name);
    members.set(name, toJson(value, schema.inner?.(name) ?? {}, repeated));
  }
  return Object.fromEntries(members);
}

function toJson(item: Item, schema: Schema, repeated: Set<string>): Exact {
  const bytes = bytesOf(item);
  if (bytes) return schema.kind === 'hex' ? bytesToHex(bytes) : `h'${bytesToHex(bytes)}'`;
  if (Array.isArray(item)) return item.map((one) => toJson(one, schema, repeated));
  if (!isNode(item)) return item as Exact;
  if ('entries' in item) return toNamed(item.entries, schema, repeated);
  const value = toJson(item.value, {}, repeated);
  const network = schema.kind === 'network' && networkFromCbor(item.tag, item.value);
  return network || { tag: item.tag, value };
}

function toCbor(value: Exact, given: Schema): unknown {
  if (typeof value === 'string') {
    const network = given.kind === 'network' && networkToCbor(value);
    return network || (bytesInText(value, given.kind === 'hex' ? HEX : BYTES) ?? value);
  }
  if (Array.isArray(value)) return value.map((one) => toCbor(one, given));
  if (!isClaims(value)) return value;
  const { tag, value: content } = value;
  const isTag = typeof tag === 'number' && Number.isSafeInteger(tag) && tag >= 0 && Object.keys(value).length === 2;
  return isTag && content !== undefined ? new Tagged(tag, toCbor(content, {})) : toMap(value, given);
}

export function toMap(members: ExactClaims, given: Schema): Map<CborScalar, unknown> {
  const schema = given.kind === 'key' ? keySchema(members.kty) : given;
  return new Map(
    Object.entries(members).map(([name, value]) => [keyOf(name, schema), toCbor(value, schema.inner?.(name) ?? {})]),
  );
}

export function writeClaims(claims: ExactClaims, schema = CLAIMS): Uint8Array {
  try {
    return encode(toMap(claims, schema));
  } catch {
    throw new TokenError('bad-claims', 'The claims cannot be written as CBOR. Keep whole numbers within 64 bits.');
  }
}
