import { type ExactClaims, toReportClaims } from '../claims.ts';
import { cutShort, type Damage, type Decoded, decoded, dotted, isBlank, wrongCharacter } from '../decoded.ts';
import { readBase64, spareBitsDamage } from '../encoding/base64.ts';
import { readJsonSegment, startsOf } from '../encoding/segment.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { JSON_START, run } from '../shape.ts';
import { ALGORITHMS } from './algorithms.ts';

export interface JwtToken extends Decoded {
  type: 'dpop' | 'jwe' | null;
  alg: string;
  exactHeader: ExactClaims;
  /** As written. */
  segments: string[];
  /** In a JWE, the authentication tag. */
  signature: Uint8Array<ArrayBuffer>;
  /** A JWS may sign anything; a JWT's payload is a JSON object. */
  hasClaims: boolean;
}

const SEGMENT = `${run(String.raw`\w-`)}={0,2}`;
const JWE_TAIL = String.raw`\.[\w-]+\.[\w-]{16}[\w-]*`;
export const SHAPE = new RegExp(
  String.raw`(?<![A-Za-z0-9])${JSON_START}${SEGMENT}(?:\.(?=[\w.-])${SEGMENT}(?:\.${SEGMENT}(?:${JWE_TAIL})?)?)?`,
);
const STARTS_AS_JSON = new RegExp(`^${JSON_START}`);

const JWS_ROLES = ['header', 'claims', 'signature'] as const;
const JWE_ROLES = ['header', 'extra', 'extra', 'claims', 'signature'] as const;
const DER_SEQUENCE = 0x30;
const MIN_TAG_BYTES = 16;

function signatureDamage(raw: string, alg: string, start: number, signature: Uint8Array): Damage | null {
  const bytes = signature.length;
  const algorithm = ALGORITHMS.get(alg);
  if (!algorithm) return null;
  // An RSA signature is as long as its key, which we may not have: 1,024 bits, or 2,048 and more.
  const isShort =
    bytes < (algorithm.signatureBytes ?? 128) || (algorithm.kty === 'RSA' && bytes < 256 && bytes !== 128);
  if (isShort) return cutShort(raw, bytes ? 'its signature is incomplete' : 'it has no signature');
  if (
    algorithm.kty === 'EC' &&
    signature[0] === DER_SEQUENCE &&
    signature[1] === bytes - 2 &&
    bytes !== algorithm.signatureBytes
  ) {
    const message = 'The signature is in DER, but a JWT needs r and s side by side. Have its issuer convert it.';
    return { kind: 'corrupt', position: start, message };
  }
  const end = start + Math.ceil(((algorithm.signatureBytes ?? bytes) * 4) / 3);
  if (raw.length <= end || raw[end] === '=') return spareBitsDamage(raw, start, bytes);
  return algorithm.signatureBytes
    ? wrongCharacter(raw, end, 'the token ends before it')
    : cutShort(raw, 'its signature is incomplete');
}

export function decodeJwt(raw: string): JwtToken | null {
  if (!STARTS_AS_JSON.test(raw)) return null;
  const isTooLong = raw.length > MAX_TOKEN_LENGTH;
  const segments = raw.slice(0, MAX_TOKEN_LENGTH).split('.', isTooLong ? 1 : JWE_ROLES.length + 1);
  const starts = startsOf(segments);
  const [head = '', payload = ''] = segments;

  const header = readJsonSegment(raw, 0, head.length);
  const { alg, enc, typ, kty } = header.value;
  const isBrokenHeader = header.damage !== null && segments.length === 3 && STARTS_AS_JSON.test(payload);
  // Base64 of a JWK has an alg too.
  if (typeof alg === 'string' ? kty !== undefined && segments.length === 1 : !isBrokenHeader) return null;

  const isEncrypted = typeof enc === 'string';
  const roles = isEncrypted ? JWE_ROLES : JWS_ROLES;
  const signatureAt = starts[roles.length - 1] ?? raw.length;
  const signature = readBase64(raw, signatureAt, segments[roles.length - 1]?.length ?? 0);
  const hasClaims = !isEncrypted && (segments.length < 3 || /^e[w-z3]/.test(payload));
  const payloadAt = starts[1] ?? raw.length;
  const claims = hasClaims
    ? readJsonSegment(raw, payloadAt, payload.length)
    : { value: {}, damage: readBase64(raw, payloadAt, payload.length).damage };

  const isCut = segments.length < roles.length || (isEncrypted && signature.value.length < MIN_TAG_BYTES);
  const surplusAt = starts[roles.length];
  const damage =
    header.damage ??
    claims.damage ??
    signature.damage ??
    (isCut ? cutShort(raw, isEncrypted ? 'its last parts are missing' : 'it has no signature') : null) ??
    (surplusAt === undefined ? null : wrongCharacter(raw, surplusAt - 1, 'the token ends before it')) ??
    signatureDamage(raw, typeof alg === 'string' ? alg : '', signatureAt, signature.value);
  const isProof = typeof typ === 'string' && /^(?:application\/)?dpop\+jwt$/i.test(typ);
  const type: JwtToken['type'] = isEncrypted ? 'jwe' : isProof ? 'dpop' : null;
  // A spread with this many more fields would take longer than an HMAC.
  return Object.assign(decoded('jwt', raw, claims.value, dotted(segments, roles)), {
    type,
    header: toReportClaims(header.value),
    damage: isTooLong ? TOO_LONG : damage,
    redacted: isBlank(signature.value),
    alg: typeof alg === 'string' ? alg : '',
    exactHeader: header.value,
    segments,
    signature: signature.value,
    hasClaims,
  });
}
