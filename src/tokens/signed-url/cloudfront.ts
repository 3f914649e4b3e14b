// Amazon CloudFront's signed URLs and signed cookies. Both sign a policy in JSON: a custom one travels with the token,
// and a canned one is written anew from the address and the expiry.
import { p256 } from '@noble/curves/nist.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes } from '@noble/hashes/utils.js';
import type { JWK } from 'jose';
import { type Exact, isClaims } from '../claims.ts';
import { corrupt, type Damage } from '../decoded.ts';
import { readBase64 } from '../encoding/base64.ts';
import { readJsonObject } from '../encoding/json.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { memberBytes, publicPart } from '../key/jwk.ts';
import { memo } from '../memo.ts';
import type { Finding } from '../report.ts';
import { error } from '../verdict.ts';
import {
  addressWithout,
  endsEarly,
  type Field,
  type Grant,
  type GrantClaims,
  lacks,
  matchesAny,
  type Source,
  secondsDamage,
  secondsIn,
  valueDamage,
} from './grant.ts';

type Bytes = Uint8Array<ArrayBuffer>;

const OWN_NAME = /^(?:Expires|Policy|Signature|Key-Pair-Id|Hash-Algorithm)$/;
const RSA_BYTES = [128, 256, 384, 512];
const BASE64 = /^[A-Za-z\d~-]*_{0,2}/;

/** CloudFront writes `+`, `=` and `/` as `-`, `_` and `~`. */
const bytesOf = (field: Field | undefined): Bytes =>
  readBase64((field?.value ?? '').replaceAll('_', '=').replaceAll('~', '/')).value;

/** ECDSA on P-256 gives a DER sequence, which states its own length. */
const isEcdsa = (signature: Bytes): boolean =>
  signature[0] === 0x30 && signature[1] === signature.length - 2 && signature.length <= 72;

function memberOf(value: Exact | undefined, ...path: string[]): Exact | undefined {
  return path.reduce((outer, name) => (isClaims(outer) ? outer[name] : undefined), value);
}

function readPolicy(raw: string, field: Field): { claims: GrantClaims; damage: Damage | null; findings: Finding[] } {
  const json = decodeUtf8(bytesOf(field));
  const { value, damage: unread } = readJsonObject(json);
  const statements = Array.isArray(value.Statement) ? value.Statement : [];
  const [resource, start, expires, ip] = [
    ['Resource'],
    ['Condition', 'DateGreaterThan', 'AWS:EpochTime'],
    ['Condition', 'DateLessThan', 'AWS:EpochTime'],
    ['Condition', 'IpAddress', 'AWS:SourceIp'],
  ].map((path) => memberOf(statements[0], ...path));
  const claims = {
    start: typeof start === 'number' ? start : undefined,
    expires: typeof expires === 'number' ? expires : undefined,
    // A policy with no resource covers all that its key may sign for.
    scope: typeof resource === 'string' ? resource : resource === undefined && !unread ? '*' : undefined,
    ip: typeof ip === 'string' ? ip : undefined,
  };
  const isSound =
    statements.length === 1 && claims.expires !== undefined && claims.start === start && claims.scope !== undefined;
  const rule = 'The policy must have one statement, with one Resource and a DateLessThan, and times without quotes.';
  const broken = json.trimEnd().endsWith('}')
    ? corrupt('its Policy is no JSON object')
    : endsEarly('Policy', field.end);
  return {
    claims,
    damage:
      valueDamage(raw, field, BASE64, "CloudFront's base64") ??
      (unread?.kind === 'too-large' ? unread : unread && broken),
    findings: isSound ? [] : [error('bad-claim', rule)],
  };
}

/** A wildcard stays in its section: the host, the path or the query. Only one at the very end takes in the rest. */
function covers(resource: string, { protocol, host, pathname, search }: URL): boolean | null {
  const hosts = /^[^/]*:\/\/([^/]+)/.exec(resource)?.[1] ?? /^([^/]+)\//.exec(resource)?.[1] ?? '*';
  const query = search
    .slice(1)
    .split('&')
    .filter((parameter) => parameter !== '' && !OWN_NAME.test(parameter.split('=', 1)[0] ?? ''))
    .join('&');
  const file = `${protocol}//${host}${pathname}`;
  const matches = (pattern: string, text: string) => matchesAny([pattern], [text]);
  const isHost = matches(hosts, host);
  if (!isHost) return isHost;
  const cut = resource.indexOf('\\?');
  if (cut >= 0) return matches(resource.slice(0, cut), file) && matches(resource.slice(cut + 2), query);
  // Signers also write the question mark bare, where it is a wildcard as well.
  if (query !== '' && resource.includes('?')) return matches(resource, `${file}?${query}`);
  return (query === '' || resource.endsWith('*')) && matches(resource, file);
}

const rsaKeyOf = memo((json): Promise<CryptoKey> => {
  const [jwk, hash] = JSON.parse(json);
  return crypto.subtle.importKey('jwk', jwk, { name: 'RSASSA-PKCS1-v1_5', hash }, false, ['verify']);
});

async function isSignedBy(key: JWK, policy: Bytes, signature: Bytes, isSha256: boolean): Promise<boolean> {
  if (key.kty === 'RSA') {
    const imported = await rsaKeyOf(JSON.stringify([publicPart(key), isSha256 ? 'SHA-256' : 'SHA-1']));
    return crypto.subtle.verify('RSASSA-PKCS1-v1_5', imported, signature, policy);
  }
  const point = concatBytes(Uint8Array.of(4), memberBytes(key.x), memberBytes(key.y));
  const digest = (isSha256 ? sha256 : sha1)(policy);
  return p256.verify(signature, digest, point, { prehash: false, format: 'der', lowS: false });
}

export function readCloudFront(source: Source): Grant | null {
  const { raw } = source;
  const prefix = raw.startsWith('CloudFront-', source.offset) ? 'CloudFront-' : '';
  const fields = source.fields.filter(({ name }) => OWN_NAME.test(name.slice(prefix.length)));
  const [expiry, policy, signature, keyId, hash] = [
    'Expires',
    'Policy',
    'Signature',
    'Key-Pair-Id',
    'Hash-Algorithm',
  ].map((wanted) => fields.find(({ name }) => name === prefix + wanted));
  // Other vendors also write Expires and Signature, so it takes a key's id or a policy to tell.
  const hasPolicy = /^\{\s*"Statement"/.test(decodeUtf8(bytesOf(policy)));
  const hasKeyId = /^[\w-]+$/.test(keyId?.value ?? '');
  const hasValues = /^\d{9}/.test(expiry?.value ?? '') || /^(?:[\w~-]{64}|REDACTED)/.test(signature?.value ?? '');
  if (!(hasPolicy && (signature || keyId || prefix)) && !((hasKeyId || prefix) && hasValues)) return null;

  const address = addressWithout(source, fields);
  const { claims, damage, findings } = policy
    ? readPolicy(raw, policy)
    : {
        claims: { expires: secondsIn(expiry?.value), scope: address ?? undefined },
        damage: expiry ? secondsDamage(raw, expiry) : lacks(raw, `${prefix}Policy or ${prefix}Expires`),
        findings: [],
      };
  if (hash && !/^SHA(?:1|256)$/.test(hash.value))
    findings.push(error('bad-claim', `${hash.name} must be SHA1 or SHA256.`));
  const canned = `{"Statement":[{"Resource":"${address}","Condition":{"DateLessThan":{"AWS:EpochTime":${expiry?.value}}}}]}`;
  const signed = policy ? bytesOf(policy) : address !== null && encodeUtf8(canned);
  const bytes = bytesOf(signature);
  const isWhole = isEcdsa(bytes) || RSA_BYTES.includes(bytes.length);
  const isSha256 = hash?.value === 'SHA256';
  return {
    type: 'cloudfront',
    claims: { ...claims, keyId: keyId?.value, policy: policy ? 'custom' : 'canned' },
    scheme: `${isEcdsa(bytes) ? 'ECDSA' : 'RSA'} with ${isSha256 ? 'SHA-256' : 'SHA-1'}`,
    fields,
    text: fields.map(({ text }) => text).join(prefix ? '; ' : '&'),
    signature,
    damage:
      damage ??
      (signature
        ? valueDamage(raw, signature, BASE64, "CloudFront's base64", isWhole)
        : lacks(raw, `${prefix}Signature`)) ??
      (keyId ? valueDamage(raw, keyId, /^[\w-]*/, 'letters and digits') : lacks(raw, `${prefix}Key-Pair-Id`)),
    findings,
    seal: {
      fits: ({ kty, crv }) => (isEcdsa(bytes) ? crv === 'P-256' : kty === 'RSA'),
      wanted: 'the public key that Key-Pair-Id names, as PEM',
      isMeant: ({ kid }) => kid === undefined || kid === keyId?.value,
      mismatch: `The signature is not by any of your keys. ${
        policy
          ? 'The policy was changed after signing, or signed with another key.'
          : 'A canned policy signs the exact URL, so it was signed for another address or query, or with another key.'
      }`,
      isBy: signed ? (key) => isSignedBy(key, signed, bytes, isSha256) : null,
    },
    ...(policy && { covers: (url) => covers(String(claims.scope), url) }),
  };
}
