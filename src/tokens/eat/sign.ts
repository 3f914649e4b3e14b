import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { deflateSync } from 'fflate';
import { type ExactClaims, isEmpty } from '../claims.ts';
import { decodeBase58, encodeBase58 } from '../encoding/base58.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { withLength } from '../encoding/varint.ts';
import { TokenError } from '../errors.ts';
import { addressOf, sameAddress } from '../ethereum/address.ts';
import { personalHash, signHash } from '../ethereum/signature.ts';
import { MAX_INFLATED_BYTES, MAX_TOKEN_LENGTH, TOO_INFLATED, TOO_LONG, withinLimit } from '../limits.ts';
import { BINARY_CLAIMS, isCompressed, writeData } from './data.ts';
import { decodeEat } from './decode.ts';
import { brokenRules } from './rules.ts';
import { EAT_TYPES, type EatType, type Encoding, PREFIX_LENGTH, personalMessage, type SignatureKind } from './token.ts';

/** `embed` is a sound, prefixed token. A personal signature covers `data`, and an ES256K one `payload`. */
export function encodePayload(
  claims: ExactClaims,
  encoding: Encoding,
  cborHeader: boolean,
  embed: string | undefined,
): { data: Uint8Array; payload: Uint8Array } {
  const data = writeData(claims, encoding, cborHeader);
  const own = isCompressed(encoding) ? deflateSync(data, { level: 9 }) : data;
  if (embed === undefined) return { data, payload: own };
  const embedded = concatBytes(encodeUtf8(embed.slice(0, PREFIX_LENGTH)), decodeBase58(embed.slice(PREFIX_LENGTH)));
  return { data, payload: concatBytes(withLength(embedded), own) };
}

export interface EatRequest {
  type: EatType;
  /** As a report gives them: addresses and hashes as hex, ids as text, times in milliseconds. */
  claims: ExactClaims;
  /** `s` by default; an anonymous token is always `u`. */
  signature?: SignatureKind;
  encoding?: Encoding;
  /** The token that a client token carries. */
  embed?: string;
  /** Whether CBOR stands behind the codec header, which Eluvio's Go library demands. Default: true. */
  cborHeader?: boolean;
}

/** A token that lacks only its signature. */
export interface UnsignedEat {
  kind: SignatureKind;
  /** To be signed as a personal message for `p`, and by its keccak-256 hash for `s`. */
  message: Uint8Array;
  finish(signature: Uint8Array): string;
}

/** The claims that a client token takes over from the token that it embeds. */
export function inheritedClaims({ type, embed }: Pick<EatRequest, 'type' | 'embed'>): ExactClaims {
  if (embed === undefined) {
    if (type === 'client') throw new TokenError('bad-option', 'A client token needs a token to embed.');
    return {};
  }
  if (type !== 'client') throw new TokenError('bad-option', 'Only a client token can embed another. Use that type.');
  const inner = decodeEat(embed);
  if (inner?.form !== 'prefixed' || inner.wrapper || inner.damage) {
    const reason = inner?.damage?.message ?? 'Give one that starts with a prefix such as ascsjc.';
    throw new TokenError('bad-token', `The token to embed is not a plain, sound EAT. ${reason}`);
  }
  return Object.fromEntries(Object.entries(inner.exact).filter(([name]) => name === 'spc' || name === 'lib'));
}

function withAddress(claims: ExactClaims, type: EatType, signerAddress: () => string): ExactClaims {
  const { signedBy } = EAT_TYPES[type];
  if (signedBy === 'key-server' || signedBy === 'nobody') return claims;
  if (isEmpty(claims.adr)) return signedBy === 'ephemeral-key' ? claims : { ...claims, adr: signerAddress() };
  if (sameAddress(claims.adr, signerAddress())) return claims;
  const message = `The claim adr must be the signer's address, ${signerAddress()}. Leave it out to have it filled in.`;
  throw new TokenError('bad-claims', message);
}

export function prepareEat(request: EatRequest, signerAddress: () => string): UnsignedEat {
  const { type, encoding = 'jc', signature: kind = type === 'anonymous' ? 'u' : 's' } = request;
  const given = { ...inheritedClaims(request), ...request.claims };
  const claims = kind === 'u' ? given : withAddress(given, type, signerAddress);

  const problems = brokenRules(type, claims, kind !== 'u').map(({ message }) => message);
  const homeless = Object.keys(claims).filter((name) => !BINARY_CLAIMS.includes(name) && !isEmpty(claims[name]));
  if (encoding === 'b_' && homeless.length > 0) {
    problems.push(`The binary encoding has no room for ${homeless.join(', ')}. Leave that out, or use JSON or CBOR.`);
  }
  if (problems.length > 0) throw new TokenError('bad-claims', problems.join(' '));

  const { data, payload } = encodePayload(claims, encoding, request.cborHeader ?? true, request.embed);
  if (data.length > MAX_INFLATED_BYTES || payload.length > MAX_TOKEN_LENGTH) {
    const { message } = payload.length > MAX_TOKEN_LENGTH ? TOO_LONG : TOO_INFLATED;
    throw new TokenError('too-large', `${message} Use smaller claims.`);
  }
  const prefix = EAT_TYPES[type].prefix + kind + encoding;
  return {
    kind,
    message: kind === 'p' ? personalMessage(data) : payload,
    finish: (signature) => withinLimit(prefix + encodeBase58(concatBytes(signature, payload))),
  };
}

/** Throws a `TokenError` for claims that the type forbids or lacks. */
export function signEat(request: EatRequest, secretKey: Uint8Array): string {
  const { kind, message, finish } = prepareEat(request, () => addressOf(secretKey));
  if (kind === 'u') return finish(new Uint8Array());
  return finish(signHash(kind === 'p' ? personalHash(message) : keccak_256(message), secretKey, 0));
}
