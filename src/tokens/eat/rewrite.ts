import { equalBytes } from '@noble/curves/utils.js';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes } from '@noble/hashes/utils.js';
import { type ExactClaims, isEmpty } from '../claims.ts';
import { encodeBase58 } from '../encoding/base58.ts';
import { encodeBase64 } from '../encoding/base64.ts';
import { jsonBytes, readJsonSegment } from '../encoding/segment.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { requireEthereumKey, signedByKey } from '../ethereum/account.ts';
import { recoverAtHand } from '../ethereum/fast-recover.ts';
import { personalHash, SIGNATURE_BYTES, signHash } from '../ethereum/signature.ts';
import { type ClaimsEdit, notSignedByKey, nudged, type Renewal } from '../format.ts';
import { ethereumKeyOf, type SigningKey } from '../keys.ts';
import { decodeEat } from './decode.ts';
import { toSignatureText, withLegacySignature } from './legacy.ts';
import { encodePayload } from './sign.ts';
import { type EatToken, personalMessage } from './token.ts';
import { hashOf, signerOf } from './verify.ts';

/** What to do at each level of a token: itself, and what it embeds. */
interface Edit {
  claims(token: EatToken): ExactClaims;
  signature(token: EatToken, hash: () => Uint8Array): Uint8Array;
}

const BLANK = new Uint8Array(SIGNATURE_BYTES);

const hasSignature = (token: EatToken | null): boolean =>
  token !== null && (token.signature !== null || hasSignature(token.embedded));

/** Applies `change` to the token inside any wrappers. */
function inWrapper(token: EatToken, change: (inner: EatToken) => string | null): string | null {
  if (!token.wrapper) return change(token);
  const inner = decodeEat(token.wrapper.tok);
  const tok = inner && inWrapper(inner, change);
  const json = JSON.stringify({ qid: token.wrapper.qid, tok });
  return tok && (token.wrapper.base64 ? encodeBase64(encodeUtf8(json)) : json);
}

/** Writes a token again in its own form, with no heed to its type's rules. Null for a form that we do not write. */
function rewrite(token: EatToken, edit: Edit): string | null {
  const { form, prefix, embedded } = token;
  if (form === 'legacy-json') return null;
  const inner = embedded ? rewrite(embedded, edit) : undefined;
  if (inner === null) return null;
  if (form === 'legacy-signed' && inner) {
    return withLegacySignature(
      inner,
      edit.signature(token, () => keccak_256(encodeUtf8(inner))),
    );
  }
  if (!prefix || prefix.encoding === 'unknown' || prefix.signature === 'unknown') return null;
  const { data, payload } = encodePayload(edit.claims(token), prefix.encoding, token.cborHeader, inner);
  const hash = (): Uint8Array => (prefix.signature === 'p' ? personalHash(personalMessage(data)) : keccak_256(payload));
  return prefix.text + encodeBase58(token.signature ? concatBytes(edit.signature(token, hash), payload) : payload);
}

const signLike = ({ signature }: EatToken, hash: Uint8Array, secretKey: Uint8Array): Uint8Array =>
  signHash(hash, secretKey, (signature?.bytes[64] ?? 0) < 27 ? 0 : 27);

/** Most issuers sign by RFC 6979, so their key gives the same bytes again. That takes half as long as recovering. */
function isSignedBy(level: EatToken, key: SigningKey): boolean {
  const { signature } = level;
  const secretKey = ethereumKeyOf(key);
  if (!signature || !secretKey) return false;
  if (equalBytes(signLike(level, hashOf(signature), secretKey), signature.bytes)) return true;
  return signedByKey(signerOf(level, recoverAtHand), key);
}

export function reissueEat(token: EatToken, key: SigningKey, { claimsFor }: Renewal): string {
  if (!hasSignature(token)) throw notSignedByKey();
  for (let level: EatToken | null = token; level; level = level.embedded) {
    if (!level.signature || isSignedBy(level, key)) continue;
    if (level === token) throw notSignedByKey();
    throw new TokenError('key-mismatch', 'This key did not sign the embedded token. Give the key of its issuer.');
  }
  const secretKey = requireEthereumKey(key);
  const signature: Edit['signature'] = (level, hash) => signLike(level, hash(), secretKey);
  const text = inWrapper(token, (inner) => rewrite(inner, { claims: claimsFor, signature }));
  if (text) return text;
  throw new TokenError('unsupported', 'A legacy JSON token is read but not written. Capture one with a prefix.');
}

/** Changes the innermost signed level, as that holds the grant. Every type with no times allows an apk. */
export function tamperEat(token: EatToken): string | null {
  const claims: Edit['claims'] = ({ exact, signature, embedded }) =>
    signature && !hasSignature(embedded) ? nudged(exact, { apk: exact.apk === 'kupk1' ? 'kupk2' : 'kupk1' }) : exact;
  const edit: Edit = { claims, signature: ({ signature }) => signature?.bytes ?? BLANK };
  return hasSignature(token) ? inWrapper(token, (inner) => rewrite(inner, edit)) : null;
}

function defuseLegacyJson({ raw, signature }: EatToken, clean: ClaimsEdit): string {
  const json = readJsonSegment(raw, 0, raw.search(/\.|$/)).value;
  const text = encodeBase64(
    jsonBytes(clean(isEmpty(json.auth_sig) ? json : { ...json, auth_sig: toSignatureText(BLANK) })),
  );
  return signature ? withLegacySignature(text, BLANK) : text;
}

export function defuseEat(token: EatToken, clean: ClaimsEdit): string | null {
  const edit: Edit = { claims: ({ exact }) => clean(exact), signature: () => BLANK };
  return inWrapper(token, (inner) =>
    inner.form === 'legacy-json' ? defuseLegacyJson(inner, clean) : rewrite(inner, edit),
  );
}
