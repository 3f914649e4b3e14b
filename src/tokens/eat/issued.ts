// The one way from a stranger's text to claims that may grant something. The inspector describes every part of a
// token; this gives only the part that a trusted signer signed, and unpacks little until that signer is known.
import { bytesToHex } from '@noble/hashes/utils.js';
import { Z_BLOCK, Z_OK, Z_STREAM_END, ZStream, zlibInflate, zlibInflateInit2 } from 'pako';
import { corrupt, type Damage, type Reading } from '../decoded.ts';
import { decodeBase58, NOT_BASE58 } from '../encoding/base58.ts';
import { readBase64 } from '../encoding/base64.ts';
import { readJsonObject } from '../encoding/json.ts';
import { decodeUtf8 } from '../encoding/text.ts';
import { splitAtLength } from '../encoding/varint.ts';
import { sameAddress } from '../ethereum/address.ts';
import { type Recover, recoverAddress, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import type { Verified } from '../report.ts';
import { isCompressed } from './data.ts';
import { decodeEat } from './decode.ts';
import { GRANT_CLAIMS, isLegacyJson } from './legacy.ts';
import { isSigned } from './prefixed.ts';
import { claimAt } from './rules.ts';
import { type EatSignature, PREFIX_LENGTH, type Prefix, personalMessage, readPrefix, type Unpack } from './token.ts';
import { hashOf, verifyDecodedEat } from './verify.ts';

/** Real access tokens hold under 1 KB of data. */
const MAX_ISSUER_BYTES = 16 * 1024;
/** For the data that any holder may write: a client token's own, and a confirmation's. Real ones hold under 300. */
const MAX_HOLDER_BYTES = 1024;
/** Encoders write one or two. Each can bring a Huffman table that costs far more to build than to send. */
const MAX_DEFLATE_BLOCKS = 8;
/** How much longer than its data a compressed form may be. Encoders add 5 bytes a block; a holder can add any padding. */
const MAX_DEFLATE_GROWTH = 128;
/** A real token has at most a client token around it, and a qid/tok wrapper around that. */
const MAX_WRAPPERS = 3;
/** A longer token with no trusted signature is refused unread. */
const MAX_LOOK_CHARACTERS = 2048;

/** These findings speak of, and may quote, what a holder wrote. */
const ABOUT_UNSIGNED_PARTS = ['wrapped', 'wrapper-differs', 'unsigned-claim'];

export interface Issued {
  /** As if it had come with no wrapper, and with no claim that its signature omits. */
  token: Verified;
  /** The same for every spelling of what was signed: anyone can wrap a token, relabel it, or negate its signature. */
  id: string;
  /** How many client tokens stood around it. */
  clients: number;
}

export interface NotIssued {
  reason: 'invalid' | 'untrusted' | 'too-large';
  message: string;
}

const invalid = (message: string): NotIssued => ({ reason: 'invalid', message });
const pastLimit = (message: string): Damage => ({ kind: 'too-large', position: null, message });
const damaged = ({ kind, message }: Damage): NotIssued => ({
  reason: kind === 'too-large' ? kind : 'invalid',
  message,
});

const NOT_EAT = invalid('The access token is not an EAT.');
const CUT_OR_CHANGED = invalid('The access token is cut short or changed. Get it again.');
const TOO_WRAPPED = damaged(pastLimit(`The access token is inside more than ${MAX_WRAPPERS} wrappers. Send it bare.`));
const UNTRUSTED: NotIssued = {
  reason: 'untrusted',
  message: 'The access token is not from a signer that this server trusts, or was changed after signing.',
};

/** zlib stops at the exact limit and after each block, where the inspector's inflater can do neither. */
function inflateWithin(bytes: Uint8Array, limit: number): Uint8Array | null {
  const stream = Object.assign(new ZStream(), {
    input: bytes,
    avail_in: bytes.length,
    output: new Uint8Array(limit + 1),
    avail_out: limit + 1,
  });
  let status: number = zlibInflateInit2(stream, -15);
  for (let block = 0; status === Z_OK && block <= MAX_DEFLATE_BLOCKS; block++) status = zlibInflate(stream, Z_BLOCK);
  return status === Z_STREAM_END || stream.avail_out === 0 ? stream.output.subarray(0, stream.next_out) : null;
}

const unread = (damage: Damage): Reading<Uint8Array> => ({ value: new Uint8Array(), damage });

function unpackWithin(bytes: Uint8Array, { type, encoding }: Prefix, limit: number): Reading<Uint8Array> {
  const value = encoding !== 'unknown' && isCompressed(encoding) ? inflateWithin(bytes, limit) : bytes;
  if (!value) return unread(corrupt('its compressed data does not inflate'));
  if (value.length > limit) {
    return unread(pastLimit(`The data of a ${type} token is larger than this server's limit of ${limit / 1024} KB.`));
  }
  if (bytes.length > value.length + MAX_DEFLATE_GROWTH) return unread(corrupt('its compressed data is padded'));
  return { value, damage: null };
}

const unpack: Unpack = (bytes, prefix) =>
  unpackWithin(bytes, prefix, ['client', 'confirmation'].includes(prefix.type) ? MAX_HOLDER_BYTES : MAX_ISSUER_BYTES);

/** A cut or changed token recovers to a chance address. This small look tells it from a stranger's, to name the cause. */
function untrustedOrChanged(text: string, signer: string): NotIssued {
  if (text.length > MAX_LOOK_CHARACTERS) return UNTRUSTED;
  let token = decodeEat(text, {
    quick: true,
    unpack: (bytes, prefix) => unpackWithin(bytes, prefix, MAX_HOLDER_BYTES),
  });
  while (token?.embedded) token = token.embedded;
  if (!token || token.damage?.kind === 'too-large') return UNTRUSTED;
  // A state-channel token need not name its signer.
  const adr = token.type === 'state-channel' ? undefined : claimAt(token.exact, 'adr');
  return token.damage || (adr !== undefined && !sameAddress(adr, signer)) ? CUT_OR_CHANGED : UNTRUSTED;
}

function signatureInBody(prefix: Prefix, body: Uint8Array, wrappers: number): EatSignature | NotIssued {
  if (wrappers > MAX_WRAPPERS) return TOO_WRAPPED;
  const payload = body.subarray(isSigned(prefix) ? SIGNATURE_BYTES : 0);
  if (prefix.type === 'client') {
    const { field, rest } = splitAtLength(payload);
    const inner = rest && readPrefix(decodeUtf8(field.subarray(0, PREFIX_LENGTH)));
    return inner ? signatureInBody(inner, field.subarray(PREFIX_LENGTH), wrappers + 1) : CUT_OR_CHANGED;
  }
  if (prefix.type === 'confirmation') return invalid('A confirmation is no access token.');
  if (!isSigned(prefix)) return UNTRUSTED;
  const bytes = body.subarray(0, SIGNATURE_BYTES);
  if (prefix.signature === 's') return { bytes, message: payload, personal: false };
  // A personal signature is over the inflated data, so this much must be unpacked for anyone. It is not parsed.
  const { value, damage } = unpack(payload, prefix);
  return damage ? damaged(damage) : { bytes, message: personalMessage(value), personal: true };
}

/** Steps over the wrappers to the innermost signature, and reads no claim on the way but a legacy JSON token's. */
function issuerSignature(text: string, wrappers = 0): EatSignature | NotIssued {
  if (wrappers > MAX_WRAPPERS) return TOO_WRAPPED;
  const [head = ''] = text.split('.', 1);
  const prefix = readPrefix(text);
  if (prefix) {
    const digits = head.slice(PREFIX_LENGTH);
    if (NOT_BASE58.test(digits)) return CUT_OR_CHANGED;
    return signatureInBody(prefix, decodeBase58(digits), head === text ? wrappers : wrappers + 1);
  }
  const { value: json, damage } = readJsonObject(text.startsWith('{') ? text : decodeUtf8(readBase64(head).value));
  if (damage) return NOT_EAT;
  if (text.startsWith('{') || !isLegacyJson(json)) {
    return typeof json.tok === 'string' ? issuerSignature(json.tok, wrappers + 1) : NOT_EAT;
  }
  const legacy = decodeEat(text);
  return legacy ? ((legacy.embedded ?? legacy).signature ?? UNTRUSTED) : NOT_EAT;
}

/** The issuer's signature is met twice: before anything is read, and again as a part of the whole token. */
function remembering(recover: Recover): Recover {
  const keys = new Map<string, Uint8Array | null>();
  return (hash, rs, recovery) => {
    const name = bytesToHex(hash) + bytesToHex(rs) + recovery;
    if (!keys.has(name)) keys.set(name, recover(hash, rs, recovery));
    return keys.get(name) ?? null;
  };
}

/** Checks all but the times. A wrapper can get a token refused, by being damaged, and has no other effect. */
export function readIssued(text: string, signers: readonly string[], recover: Recover): Issued | NotIssued {
  const signature = issuerSignature(text);
  if ('reason' in signature) return signature;
  const [hash, recoverOnce] = [hashOf(signature), remembering(recover)];
  const signer = recoverAddress(hash, signature.bytes, recoverOnce);
  if (!signer) return CUT_OR_CHANGED;
  if (!signers.some((trusted) => sameAddress(trusted, signer))) return untrustedOrChanged(text, signer);

  let read = decodeEat(text, { quick: true, unpack });
  if (!read) return NOT_EAT;
  if (read.damage) return damaged(read.damage);
  const levels = [];
  for (let level: Verified | null = verifyDecodedEat(read, { signers }, recoverOnce); level; level = level.embedded) {
    const problem = level.findings.find(({ severity }) => severity === 'error');
    if (problem) return invalid(problem.message);
    if (level.signature === 'unverified') return UNTRUSTED;
    levels.push(level);
  }
  const inner = levels.pop();
  if (inner?.signature !== 'valid' || inner.signer !== signer) return UNTRUSTED;

  for (const _ of levels) read = read.embedded ?? read;
  const { wrapperQid: _, ...header } = inner.header ?? {};
  const claims = Object.entries(inner.claims).filter(([name]) => read.form !== 'auth-sig' || GRANT_CLAIMS.has(name));
  const token: Verified = {
    ...inner,
    raw: read.wrapper?.bare ?? read.raw,
    header: inner.header && header,
    claims: Object.fromEntries(claims),
    findings: inner.findings.filter(({ code }) => !ABOUT_UNSIGNED_PARTS.includes(code)),
  };
  return { token, id: signer + bytesToHex(hash), clients: levels.length };
}

/** Null for anything but a bare confirmation. Its claims are dropped: only its times and its signer count. */
export function readConfirmation(text: string, recover: Recover): Verified | null {
  const isBare = readPrefix(text)?.type === 'confirmation' && !text.includes('.');
  const read = isBare ? decodeEat(text, { quick: true, unpack }) : null;
  return read && { ...verifyDecodedEat(read, {}, recover), claims: {} };
}
