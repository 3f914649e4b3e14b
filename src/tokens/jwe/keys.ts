// Which of the user's keys could open a JWE, also by way of the key that Auth.js derives from an app's secret.
import { hkdf } from '@noble/hashes/hkdf.js';
import { sha256, sha512 } from '@noble/hashes/sha2.js';
import type { JWK } from 'jose';
import { type ExactClaims, isClaims } from '../claims.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { type Key, memberBytes, secretKey, thumbprint } from '../key/jwk.ts';
import { memo } from '../memo.ts';
import { type KeyNeed, mayBeAuthJs } from './token.ts';

export interface Candidate {
  /** The user's key. */
  key: Key;
  /** What jose gets. */
  material: JWK | Uint8Array;
  /** The token's `kid` names it, so the token was changed if it does not open. */
  isNamed: boolean;
  /** The library that derives the material from the key, if one does. */
  derivedBy?: string;
  /** The name of the cookie that it derives the material for. */
  salt?: string;
}

const DECRYPTING = ['decrypt', 'encrypt', 'unwrapKey', 'wrapKey', 'deriveKey', 'deriveBits'];
/** Auth.js salts its key with the cookie's name. These are tried also for a token that was copied without it. */
const SESSION_COOKIES = ['authjs', 'next-auth'].flatMap((app) => [
  `${app}.session-token`,
  `__Secure-${app}.session-token`,
]);

function isAllowed({ use, key_ops, alg }: Key, header: ExactClaims): boolean {
  if (use === 'sig' || (Array.isArray(key_ops) && !key_ops.some((one) => DECRYPTING.includes(one)))) return false;
  return alg === undefined || alg === header.alg || (header.alg === 'dir' && alg === header.enc);
}

function fits(key: Key, need: KeyNeed, { epk }: ExactClaims): boolean {
  if (need.kind === 'RSA') return key.kty === 'RSA' && key.d !== undefined;
  if (need.kind === 'curve') return key.d !== undefined && isClaims(epk) && key.crv === epk.crv;
  return key.kty === 'oct' && (need.kind !== 'secret' || memberBytes(key.k).length === need.bytes);
}

/** jose imports a key once for each object, and would hold it to limits that `isAllowed` has applied. */
const bareKeys = new WeakMap<Key, JWK>();

function materialOf(key: Key): Candidate['material'] {
  if (key.kty === 'oct') return memberBytes(key.k);
  const { alg: _alg, use: _use, key_ops: _operations, foundAs: _foundAs, ...bare } = key;
  if (!bareKeys.has(key)) bareKeys.set(key, bare);
  return bareKeys.get(key) ?? bare;
}

type Derivation = [secret: string | undefined, library: string, salt: string, bytes: number];

/** As `getDerivedEncryptionKey` in @auth/core and next-auth 4. Auth.js writes the key's thumbprint as the `kid`. */
const derive = memo((json) => {
  const [secret, library, salt, bytes]: Derivation = JSON.parse(json);
  const purpose = `${library} Generated Encryption Key${salt && ` (${salt})`}`;
  const material = hkdf(sha256, memberBytes(secret), encodeUtf8(salt), encodeUtf8(purpose), bytes);
  return { material, kid: thumbprint(secretKey(material), bytes === 64 ? sha512 : sha256) };
});

function derivedFrom(key: Key, { kid }: ExactClaims, bytes: number, cookieName: string): Candidate[] {
  // A cookie that is too long is split into `name.0`, `name.1` and so on.
  const own = cookieName === '' ? [] : [cookieName.replace(/\.\d+$/, '')];
  const ways = [
    ...[...own, ...SESSION_COOKIES].map((salt) => ['Auth.js', salt] as const),
    ...(bytes === 32 ? [...own, ''] : []).map((salt) => ['NextAuth.js', salt] as const),
  ];
  return ways.flatMap(([derivedBy, salt]) => {
    const derived = derive(JSON.stringify([key.k, derivedBy, salt, bytes] satisfies Derivation));
    const isNamed = kid === derived.kid;
    return isNamed || kid === undefined ? [{ key, material: derived.material, isNamed, derivedBy, salt }] : [];
  });
}

/** The keys to try for a recipient's header, those that it names first. */
export function candidatesFor(header: ExactClaims, need: KeyNeed, keys: Key[], cookieName = ''): Candidate[] {
  const allowed = keys.filter((key) => isAllowed(key, header));
  const direct = allowed
    .filter((key) => fits(key, need, header))
    .map((key) => ({ key, material: materialOf(key), isNamed: key.kid !== undefined && key.kid === header.kid }));
  const derived =
    need.kind === 'secret' && mayBeAuthJs(header)
      ? allowed.flatMap((key) => (key.kty === 'oct' ? derivedFrom(key, header, need.bytes, cookieName) : []))
      : [];
  return [...direct, ...derived].sort((a, b) => Number(b.isNamed) - Number(a.isNamed));
}
