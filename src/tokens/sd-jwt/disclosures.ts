// An SD-JWT's payload holds digests in place of some claims. A disclosure is the text whose digest one of them is.
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { sha3_256, sha3_384, sha3_512 } from '@noble/hashes/sha3.js';
import { type Exact, type ExactClaims, isClaims } from '../claims.ts';
import { corrupt, type Damage, type Reading } from '../decoded.ts';
import { encodeBase64Url, readBase64 } from '../encoding/base64.ts';
import { isTooDeep, parseExact } from '../encoding/json.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { MAX_DEPTH, TOO_DEEP } from '../limits.ts';
import type { Disclosed, Finding } from '../report.ts';
import { error } from '../verdict.ts';

export interface Disclosure {
  /** Counts from 1, in the token's order. */
  number: number;
  /** As written, which is what its digest covers. */
  text: string;
  bytes: Uint8Array;
  /** Null for an item of an array. */
  name: string | null;
  value: Exact;
}

export type Digest = (text: string) => string;

const HASHES = new Map<unknown, (bytes: Uint8Array) => Uint8Array>([
  ['sha-256', (bytes) => sha256(bytes)],
  ['sha-384', (bytes) => sha384(bytes)],
  ['sha-512', (bytes) => sha512(bytes)],
  ['sha3-256', (bytes) => sha3_256(bytes)],
  ['sha3-384', (bytes) => sha3_384(bytes)],
  ['sha3-512', (bytes) => sha3_512(bytes)],
]);
const RESERVED = ['_sd', '...'];
/** A token can break one rule thousands of times. */
const MAX_PROBLEMS = 8;

/** The hash that a payload asks for. Null for one that is unknown or too weak. */
export function digestOf({ _sd_alg = 'sha-256' }: ExactClaims): Digest | null {
  const hash = HASHES.get(_sd_alg);
  return hash ? (text) => encodeBase64Url(hash(encodeUtf8(text))) : null;
}

function parseList(json: string): Exact[] {
  try {
    const value = parseExact(json);
    return Array.isArray(value) ? value : [];
  } catch {
    return [];
  }
}

/** Reads a span of `raw` that is base64 of `[salt, name, value]`, or of `[salt, value]` (RFC 9901, section 4.2). */
export function readDisclosure(raw: string, start: number, length: number, number: number): Reading<Disclosure | null> {
  const { value: bytes, damage } = readBase64(raw, start, length);
  const json = decodeUtf8(bytes);
  if (damage || isTooDeep(json)) return { value: null, damage: damage ?? TOO_DEEP };
  const list = parseList(json);
  const name = list.length === 2 ? null : list.length === 3 ? list[1] : undefined;
  if (typeof list[0] !== 'string' || (typeof name !== 'string' && list.length !== 2)) {
    return {
      value: null,
      damage: corrupt(`its disclosure ${number} is not a JSON list of a salt, a name and a value`),
    };
  }
  const text = raw.slice(start, start + length);
  const value = list.at(-1) ?? null;
  return { value: { number, text, bytes, name: typeof name === 'string' ? name : null, value }, damage: null };
}

export interface Placed {
  claims: ExactClaims;
  disclosed: Disclosed;
  /** Digests with no disclosure: claims that the holder keeps back, or decoys. */
  withheld: number;
  problems: Finding[];
  damage: Damage | null;
}

/** A value with its disclosures in place, and which parts of it they gave. */
type Filled<Value = Exact> = [value: Value, disclosed: true | Disclosed | null];

const titleOf = ({ number, name }: Disclosure): string =>
  `Disclosure ${number}${name === null ? '' : ` (${name.slice(0, 64)})`}`;

function marksOf(members: [string | number, Filled][]): Disclosed | null {
  const marks = members.flatMap(([name, [, mark]]) => (mark ? [[name, mark] as const] : []));
  return marks.length > 0 ? Object.fromEntries(marks) : null;
}

/** RFC 9901, section 7.1, steps 3 to 5. A disclosure that breaks a rule gives no claim, and none is used twice. */
export function placeDisclosures(payload: ExactClaims, disclosures: Disclosure[], digest: Digest): Placed {
  const placed: Placed = { claims: {}, disclosed: {}, withheld: 0, problems: [], damage: null };
  const unused = new Map<string, Disclosure>();
  const seen = new Set<string>();

  function refuse(code: string, problem: string): void {
    if (placed.problems.length < MAX_PROBLEMS)
      placed.problems.push(error(code, `${problem} A verifier must refuse it.`));
  }

  function take(named: string): Disclosure | undefined {
    const disclosure = unused.get(named);
    if (seen.has(named)) refuse('digest-repeated', `The digest ${named.slice(0, 64)} stands twice in the token.`);
    else if (!disclosure) placed.withheld++;
    seen.add(named);
    unused.delete(named);
    return disclosure;
  }

  function fillObject({ _sd = [], ...plain }: ExactClaims, depth: number): [ExactClaims, Disclosed | null] {
    const members = new Map(Object.entries(plain).map(([name, value]) => [name, fill(value, depth)]));
    const digests = Array.isArray(_sd) && _sd.every((one) => typeof one === 'string') ? _sd : null;
    if (!digests) refuse('bad-disclosure', 'An _sd in the token is not a list of digests.');
    for (const disclosure of (digests ?? []).flatMap((named) => take(named) ?? [])) {
      const { name, value } = disclosure;
      if (name === null || RESERVED.includes(name) || members.has(name)) {
        const fault = name === null ? 'no name' : members.has(name) ? 'the name of another claim' : 'a reserved name';
        refuse('bad-disclosure', `${titleOf(disclosure)} has ${fault}.`);
      } else members.set(name, [fill(value, depth)[0], true]);
    }
    return [Object.fromEntries([...members].map(([name, [value]]) => [name, value])), marksOf([...members])];
  }

  function fillItem(item: Exact, depth: number): Filled[] {
    const named = isClaims(item) && Object.keys(item).length === 1 ? item['...'] : null;
    if (typeof named !== 'string') return [fill(item, depth)];
    const disclosure = take(named);
    if (disclosure?.name === null) return [[fill(disclosure.value, depth)[0], true]];
    if (disclosure) refuse('bad-disclosure', `${titleOf(disclosure)} has a name, but its digest is an array's item.`);
    return [];
  }

  /** `depth` counts what holds the value. Disclosures inside disclosures can add up to any depth. */
  function fill(value: Exact, depth: number): Filled {
    if (typeof value !== 'object' || value === null) return [value, null];
    if (depth >= MAX_DEPTH) {
      placed.damage = TOO_DEEP;
      return [null, null];
    }
    if (!Array.isArray(value)) return fillObject(value, depth + 1);
    const items = value.flatMap((item) => fillItem(item, depth + 1));
    return [items.map(([item]) => item), marksOf([...items.entries()])];
  }

  for (const disclosure of disclosures) {
    const own = digest(disclosure.text);
    if (unused.has(own)) refuse('disclosure-repeated', `${titleOf(disclosure)} stands twice in the token.`);
    else unused.set(own, disclosure);
  }
  const [{ _sd_alg, ...claims }, disclosed] = fillObject(payload, 1);
  for (const disclosure of unused.values()) {
    const causes = 'it was added or changed, or the disclosure that holds its digest was left out';
    refuse('disclosure-unsigned', `${titleOf(disclosure)} matches no digest that the issuer signed: ${causes}.`);
  }
  return { ...placed, claims, disclosed: disclosed ?? {} };
}
