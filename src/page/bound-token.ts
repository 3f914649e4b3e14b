// What the page's holder needs to know of an access token: that it names the lock's key, and its ttl and expiry.
// The full EAT reader would nearly double the holder's size. The site vouches for its own token, and the gate checks it.
import { bytesToHex } from '@noble/hashes/utils.js';
import { MAX_CLOCK_OFFSET_MS } from '../lock/clock.ts';
import { LIMITS } from '../protocol/limits.ts';
import { Failure } from '../protocol/result.ts';
import type { AppLockKey, BoundToken } from '../schemes/holder.ts';
import { decodeBase58 } from '../tokens/encoding/base58.ts';
import { decodeUtf8 } from '../tokens/encoding/text.ts';
import { splitAtLength } from '../tokens/encoding/varint.ts';
import { SIGNATURE_BYTES } from '../tokens/ethereum/signature.ts';

const PREFIX_LENGTH = 6;

interface Terms {
  namesLock: boolean;
  ttlSeconds: number;
  exp?: unknown;
}

async function inflated(bytes: Uint8Array): Promise<Uint8Array> {
  const stream = new Blob([bytes.slice()]).stream().pipeThrough(new DecompressionStream('deflate-raw'));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function termsInJson(data: Uint8Array, { aek, pek }: AppLockKey): Terms {
  const { cnf, exp } = JSON.parse(decodeUtf8(data));
  const bare = (key: unknown): string => String(key).toLowerCase().replace(/^0x/, '');
  return {
    namesLock: cnf?.aek ? bare(cnf.aek) === bare(aek) : bare(cnf?.pek) === bare(pek),
    ttlSeconds: cnf?.ttl,
    exp,
  };
}

/** CBOR is searched, not parsed. A stray `ttl` in `ctx` can then only make confirmations more frequent. */
function termsInCbor(data: Uint8Array, { aek, pek }: AppLockKey): Terms {
  const hex = bytesToHex(data);
  const spellings = `${hex} ${decodeUtf8(data).toLowerCase()}`;
  // The text "ttl", then an integer of up to 23, or one of a byte (RFC 8949 §3.1). A larger one changes nothing.
  const ttls = [...hex.matchAll(/6374746c(?:18(..)|(0.|1[0-7]))/g)].map(([, long, short]) => +`0x${long ?? short}`);
  return {
    namesLock: [aek, pek].some((key) => spellings.includes(key.slice(2).toLowerCase())),
    ttlSeconds: Math.min(...ttls.filter(Boolean)),
  };
}

/** `prefix` is a type of three letters, a signature of one and an encoding of two. Throws on what it cannot read. */
async function termsOf(prefix: string, body: Uint8Array, key: AppLockKey): Promise<Terms> {
  const payload = body.subarray(prefix[3] === 'u' ? 0 : SIGNATURE_BYTES);
  if (prefix.startsWith('acl')) {
    const { field } = splitAtLength(payload);
    return termsOf(decodeUtf8(field.subarray(0, PREFIX_LENGTH)), field.subarray(PREFIX_LENGTH), key);
  }
  if (!/^a..[sp]/.test(prefix)) throw new Error('It is no signed EAT.');
  const data = prefix[5] === 'c' ? await inflated(payload) : payload;
  return prefix[4] === 'j' ? termsInJson(data, key) : termsInCbor(data, key);
}

async function termsOfText(raw: string, key: AppLockKey): Promise<Terms> {
  const token: string = raw.startsWith('eyJ') ? JSON.parse(atob(raw)).tok : raw;
  const [, digits = ''] = /^.{6}([^.]*)/.exec(token) ?? [];
  return termsOf(token.slice(0, PREFIX_LENGTH), decodeBase58(digits), key);
}

/** Rejects with the same codes as the extension's `bind`. */
export async function readBoundToken(key: AppLockKey, raw: unknown): Promise<BoundToken> {
  const isBare = typeof raw === 'string' && raw.length <= LIMITS.tokenLength && /^[\w.+/=-]+$/.test(raw);
  const terms = isBare && (await termsOfText(raw, key).catch(() => null));
  if (!terms) throw new Failure('invalid-request', 'Pass a signed Eluvio access token, with no scheme or quotes.');
  if (!terms.namesLock) {
    throw new Failure(
      'key-mismatch',
      `The access token's cnf does not name this lock. Have it issued with cnf.aek ${key.aek}.`,
    );
  }
  const validUntil = Number(terms.exp) || null;
  if (validUntil !== null && validUntil < Date.now() - MAX_CLOCK_OFFSET_MS) {
    throw new Failure('expired', 'The access token has expired. Get a new one.');
  }
  return { raw, validUntil, ttlMs: terms.ttlSeconds > 0 ? Math.max(1, terms.ttlSeconds) * 1000 : null };
}
