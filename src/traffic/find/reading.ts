// Decodes a candidate just far enough to tell whether it is a token, and whether more of it could follow.

import type { Decoded } from '../../tokens/decoded.ts';
import { readBase64 } from '../../tokens/encoding/base64.ts';
import { decode } from '../../tokens/formats.ts';
import { MAX_TOKEN_LENGTH } from '../../tokens/limits.ts';
import type { FormatName } from '../../tokens/report.ts';
import { fieldsOf } from '../../tokens/zauth/fields.ts';
import { BoundedMap, detached } from '../bounded-map.ts';
import { toByteString } from '../bytes.ts';

/** What finding needs to know of a candidate. */
export interface Reading {
  raw: string;
  format: FormatName;
  /** `whole`: it ends where its form says that it must. `open`: it is sound, but more could follow. */
  state: 'whole' | 'open' | 'damaged';
  hasWrongCharacter: boolean;
  /** It is the last part of an SD-JWT. */
  isKeyBinding: boolean;
}

/** 0x and 65 bytes. */
const ETHEREUM_SIGNATURE = 132;

// A capture repeats its tokens in request after request.
const known = new BoundedMap<Reading | null>(2 << 20);

/** Null for text that is no token. */
export function read(candidate: string): Reading | null {
  const cached = known.get(candidate);
  if (cached !== undefined) return cached;
  const raw = detached(candidate);
  const token = decode(raw, { quick: true });
  const reading =
    token && !(token.format === 'zauth' && (isTooLittle(token) || isInOtherBase64(raw))) ? readingOf(token, raw) : null;
  return raw.length > MAX_TOKEN_LENGTH ? reading : known.set(raw, reading);
}

function readingOf(token: Decoded, raw: string): Reading {
  return {
    raw,
    format: token.format,
    state: stateOf(token),
    hasWrongCharacter: token.damage?.kind === 'wrong-character',
    isKeyBinding: token.header?.typ === 'kb+jwt',
  };
}

/** Finding checks no signature, so the end of a token is told from the length of its last part. */
function stateOf(token: Decoded): Reading['state'] {
  if (token.damage) return 'damaged';
  if (token.format === 'zauth') return zauthState(token);
  // Base64 of text ends in none of these, so the last of them is more likely what follows the token.
  if (token.format === 'eat') return /[/_+-]/.test(token.raw.slice(-1)) ? 'open' : 'whole';
  return (token.isWhole ?? hasEthereumSignature(token)) ? 'whole' : 'open';
}

function hasEthereumSignature({ parts }: Decoded): boolean {
  const last = parts.at(-1);
  return last?.role === 'signature' && last.end - last.start === ETHEREUM_SIGNATURE;
}

// zauth alone has no mark at its start and no fixed end, so finding its edges takes some care.

/** 64 bytes in base64url, without the padding. */
const SIGNATURE_LENGTH = 86;
const FULL_LENGTH = /^(?:.=.{36}|r=.{8}|c=.{20}|i=.{16})$/;
const ONE_STRAY = /^[\w-]+[^\s\w"'`=,;:&?#/\\<>()[\]{}|-][\w-]*$/u;

/** Text that runs on into the last field spoils it. Most fields have no fixed length, so more digits could follow. */
function zauthState({ claims }: Decoded): Reading['state'] {
  const [name = '', value] = Object.entries(claims).at(-1) ?? [];
  const field = fieldsOf(claims.t).find((known) => known.name === name);
  if (field && !field.pattern.test(String(value))) return 'damaged';
  return FULL_LENGTH.test(`${name}=${value}`) ? 'whole' : 'open';
}

/** A few letters before `.v=1.k=` are more likely a piece of code than the remains of a token. */
function isTooLittle({ raw, claims }: Decoded): boolean {
  return claims.d === undefined && raw.indexOf('.') < SIGNATURE_LENGTH / 2;
}

/**
 * zauth has a form of its own in base64, but not with a line end or a password after it. That is the plain token in a
 * secret or in Basic credentials, and is left for the search inside base64.
 */
export function isInOtherBase64(text: string): boolean {
  const run = /^[\w-]{116}PS52PTEuaz[\w+/-]{0,1024}/.exec(text)?.[0];
  return run !== undefined && /^[\w.=-]+(?::|\r?\n$)/.test(toByteString(readBase64(run).value));
}

/** Where a token that seems to start at `start` must start for its signature to have the right length, if it can. */
export function signatureStart(text: string, start: number, raw: string): number | null {
  const length = raw.search(/=*\.v=/);
  const wanted = start + length - SIGNATURE_LENGTH;
  if (length < 0 || wanted < 0 || wanted === start) return null;
  // Joined to a word, as in `session_…`; or broken by a wrong character, at which the shape starts anew.
  const fits =
    wanted > start ? /[_-]/.test(text.charAt(wanted - 1)) : ONE_STRAY.test(text.slice(wanted, start + length));
  return fits ? wanted : null;
}
