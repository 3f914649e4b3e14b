import { type ExactClaims, toReportClaims } from '../claims.ts';
import {
  corrupt,
  cutShort,
  type Damage,
  type Decoded,
  decoded,
  dotted,
  type Effort,
  isBlank,
  type Span,
  wrongCharacter,
} from '../decoded.ts';
import { readBase64, spareBitsDamage, surplusDamage } from '../encoding/base64.ts';
import { readJsonSegment, startsOf } from '../encoding/segment.ts';
import { JSON_START, run, type TokenFormat } from '../format.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { memo } from '../memo.ts';
import { NO_PAYLOAD, type Payload, readPayload, STARTS_AS_JSON } from './payload.ts';
import { JSON_SHAPE, type JsonForm, readJsonForm } from './serialization.ts';
import { ALGORITHMS, joseName } from './signature.ts';

export interface Signature {
  /** Under its JOSE name. */
  alg: string;
  /** Both headers together. Only a token in JSON has an unprotected one. */
  header: ExactClaims;
  protectedHeader: ExactClaims;
  unprotected: ExactClaims;
  /** The protected header as written, and decoded. */
  head: string;
  headerBytes: Uint8Array;
  /** In a JWE, the authentication tag. */
  bytes: Uint8Array<ArrayBuffer>;
}

export interface JwtToken extends Decoded {
  type: 'dpop' | 'jwe' | 'sd-jwt' | null;
  /** `alg`, `exactHeader` and `segments` describe the first signature. The segments are not decoded. */
  alg: string;
  exactHeader: ExactClaims;
  segments: string[];
  /** Only a token in JSON can have several. */
  signatures: [Signature, ...Signature[]];
  payload: Payload;
  jsonForm: JsonForm | null;
}

/** A type of token that is built on JWT, and has a folder of its own. */
export interface JwtKind<Token extends JwtToken = JwtToken> extends Pick<TokenFormat<Token>, 'verify' | 'defuse'> {
  type: JwtToken['type'];
  /** `plain` is the text read as an ordinary JWT. Null if it is not of this kind. */
  read(plain: JwtToken, effort?: Effort): Token | null;
}

const SEGMENT = `${run(String.raw`\w-`)}={0,2}`;
/** A long ciphertext is taken in even if its tag is cut off, so that redaction leaves none of it behind. */
const JWE_TAIL = String.raw`\.(?:[\w-]{256}${run(String.raw`\w-`)}(?:\.[\w-]+)?|[\w-]+\.[\w-]{16}[\w-]*)`;
/** In an SD-JWT, disclosures and maybe a key binding JWT follow the signature. Some are wrongly in plain base64. */
const WITH_DISCLOSURES = String.raw`[\w-]*~{1,8}[\w-]{8}${run(String.raw`\w~-`)}(?:[=+/][\w=+/~-]*~[\w-]*)?(?:\.[\w-]+\.[\w-]*)?`;
const LAST_PARTS = `(?:${WITH_DISCLOSURES}|${SEGMENT}(?:${JWE_TAIL})?)`;
const USUAL = String.raw`${SEGMENT}(?:\.(?=[\w.-])${SEGMENT}(?:\.${LAST_PARTS})?)?`;
/** After a header with `"b64"`, in base64 at any of its three offsets, the payload is any text with no dot. */
const UNENCODED = String.raw`(?=[\w-]{0,256}?(?:ImI2NC|JiNjQi|iYjY0I))[\w-]+\.[^.]{1,8192}\.[\w-]{43}[\w-]*`;
export const SHAPE = new RegExp(`(?<![A-Za-z0-9])${JSON_START}(?:${UNENCODED}|${USUAL})|${JSON_SHAPE.source}`);

const JWS_ROLES = ['header', 'claims', 'signature'] as const;
const JWE_ROLES = ['header', 'extra', 'extra', 'claims', 'signature'] as const;
const DER_SEQUENCE = 0x30;
const MIN_TAG_BYTES = 16;
const TAG_BYTES = [16, 24, 32];
const RSA_BYTES = [128, 256, 384, 512, 1024];
const UNKNOWN_ALG_BYTES = 64;
/** Every signature is tried with every key, so their number bounds the work. */
const MAX_SIGNATURES = 16;
const TOO_MANY: Damage = { ...TOO_LONG, message: `The token has more than the limit of ${MAX_SIGNATURES} signatures.` };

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
  if (raw.length <= end || raw[end] === '=') return spareBitsDamage(raw, start, bytes) ?? surplusDamage(raw, start);
  return algorithm.signatureBytes
    ? wrongCharacter(raw, end, 'the token ends before it')
    : cutShort(raw, 'its signature is incomplete');
}

function hasFullLength({ alg, header, bytes: { length } }: Signature): boolean {
  if (typeof header.enc === 'string') return TAG_BYTES.includes(length);
  const { kty, signatureBytes = UNKNOWN_ALG_BYTES } = ALGORITHMS.get(alg) ?? {};
  return kty === 'RSA' ? RSA_BYTES.includes(length) : length === (alg === 'none' ? 0 : signatureBytes);
}

type Form = Pick<JwtToken, 'segments' | 'signatures' | 'payload' | 'jsonForm' | 'damage'>;

function tokenOf(raw: string, spans: Span[], form: Form): JwtToken {
  const [first] = form.signatures;
  const { typ, enc } = first.header;
  const isProof = !form.jsonForm && typeof typ === 'string' && /^(?:application\/)?dpop\+jwt$/i.test(typ);
  const type: JwtToken['type'] = typeof enc === 'string' ? 'jwe' : isProof ? 'dpop' : null;
  const { segments, signatures, payload, jsonForm, damage } = form;
  const { claims, exact, parts } = decoded('jwt', raw, payload.claims, spans);
  // No spread: copying this many fields that way takes longer than checking an HMAC.
  return {
    format: 'jwt',
    type,
    raw,
    claims,
    exact,
    header: toReportClaims(first.header),
    damage: raw.length > MAX_TOKEN_LENGTH ? TOO_LONG : damage,
    redacted: signatures.every(({ bytes }) => isBlank(bytes)),
    isWhole: !damage && (jsonForm !== null || hasFullLength(first)),
    parts,
    embedded: null,
    alg: first.alg,
    exactHeader: first.header,
    segments,
    signatures,
    payload,
    jsonForm,
  };
}

/** Cursors, nonces and session cookies start with `eyJ` too, so a token must show more than that. */
function isJose({ value, damage }: ReturnType<typeof readJsonSegment>, segments: string[], isCut: boolean): boolean {
  // A whole object with nothing after it is a JWK or some other data, whatever members it has.
  if (typeof value.alg === 'string')
    return segments.length > 1 || isCut || (damage !== null && value.kty === undefined);
  const [, payload = ''] = segments;
  if (!damage || segments.length !== 3 || !STARTS_AS_JSON.test(payload)) return false;
  return 'typ' in value || 'kid' in value || Object.keys(readJsonSegment(payload, 0, payload.length).value).length > 0;
}

const MAX_SHARED_HEADER = 512;

/** An issuer's tokens share their header. Only a sound one with no object in it is kept, as that is quick to copy. */
const sharedHeader = memo((head) => {
  const header = readJsonSegment(head, 0, head.length);
  return header.damage || Object.values(header.value).some((value) => typeof value === 'object') ? null : header;
});

function readHeader(raw: string, head: string): ReturnType<typeof readJsonSegment> {
  const shared = head.length > MAX_SHARED_HEADER ? null : sharedHeader(head);
  // A report hands out the header, and whoever changes it there must not change the next token's.
  return shared
    ? { value: { ...shared.value }, bytes: shared.bytes, damage: null }
    : readJsonSegment(raw, 0, head.length);
}

function decodeCompact(raw: string, effort?: Effort): JwtToken | null {
  const isTooLong = raw.length > MAX_TOKEN_LENGTH;
  const segments = raw.slice(0, MAX_TOKEN_LENGTH).split('.', isTooLong ? 1 : JWE_ROLES.length + 1);
  const starts = startsOf(segments);
  const [head = '', written = ''] = segments;
  const header = readHeader(raw, head);
  if (!isJose(header, segments, isTooLong)) return null;

  const alg = joseName(header.value.alg);
  const isEncrypted = typeof header.value.enc === 'string';
  const roles = isEncrypted ? JWE_ROLES : JWS_ROLES;
  const signatureAt = starts[roles.length - 1] ?? raw.length;
  const signature = readBase64(raw, signatureAt, segments[roles.length - 1]?.length ?? 0);
  const payloadAt = starts[1] ?? raw.length;
  const payload =
    isEncrypted || written === ''
      ? { ...NO_PAYLOAD, damage: readBase64(raw, payloadAt, written.length).damage }
      : readPayload(raw, payloadAt, written.length, header.value, effort);

  const isCut = segments.length < roles.length || (isEncrypted && signature.value.length < MIN_TAG_BYTES);
  const surplusAt = starts[roles.length];
  const damage =
    header.damage ??
    payload.damage ??
    signature.damage ??
    (isCut ? cutShort(raw, isEncrypted ? 'its last parts are missing' : 'it has no signature') : null) ??
    (surplusAt === undefined ? null : wrongCharacter(raw, surplusAt - 1, 'the token ends before it')) ??
    signatureDamage(raw, alg, signatureAt, signature.value);
  const { value, bytes: headerBytes } = header;
  const only = {
    alg,
    header: value,
    protectedHeader: value,
    unprotected: {},
    head,
    headerBytes,
    bytes: signature.value,
  };
  return tokenOf(raw, dotted(segments, roles), { segments, signatures: [only], payload, jsonForm: null, damage });
}

/** Where the values of the members stand, for the panel to colour. */
function jsonSpans(raw: string): Span[] {
  let done = 0;
  const values = /"(?:(protected)|(payload|ciphertext)|signature|tag)"\s*:\s*"([^"\\]*)/g;
  return [...raw.matchAll(values)].flatMap(({ 0: whole, 1: isHeader, 2: isPayload, 3: value = '', index }): Span[] => {
    const before = index + whole.length - value.length - done;
    done = index + whole.length;
    return [
      ['separator', before],
      [isHeader ? 'header' : isPayload ? 'claims' : 'signature', value.length],
    ];
  });
}

/** In a JSON token, damage is reported by the member's name, as a position counted within it would mislead. */
const inMember = (name: string, damage: Damage | null): Damage | null =>
  damage && (damage.kind === 'too-large' ? damage : corrupt(`its ${name} is incomplete or has a wrong character`));

function decodeJson(raw: string, effort?: Effort): JwtToken | null {
  const jsonForm = readJsonForm(raw);
  if (!jsonForm) return null;
  const damages: (Damage | null)[] = [jsonForm.signatures.length > MAX_SIGNATURES ? TOO_MANY : null];
  const [first, ...others] = jsonForm.signatures.slice(0, MAX_SIGNATURES).map((members): Signature => {
    const { protected: head, header: unprotected, signature: text } = members;
    const { value: protectedHeader, bytes: headerBytes, damage } = readJsonSegment(head, 0, head.length);
    const header = { ...unprotected, ...protectedHeader };
    const [alg, signature] = [joseName(header.alg), readBase64(text)];
    damages.push(
      inMember('protected header', head === '' ? null : damage),
      inMember('signature', signature.damage ?? signatureDamage(text, alg, 0, signature.value)),
    );
    return { alg, header, protectedHeader, unprotected, head, headerBytes, bytes: signature.value };
  });
  if (!first || [first, ...others].every(({ alg }) => alg === '')) return null;

  const { payload: written, isEncrypted } = jsonForm;
  if (isEncrypted !== (typeof first.header.enc === 'string')) return null;
  const hasPayload = written !== null && !isEncrypted;
  const payload = hasPayload ? readPayload(written, 0, written.length, first.protectedHeader, effort) : NO_PAYLOAD;
  // All headers must agree on b64 and zip. Otherwise a stranger could put their own signature first, and so choose
  // how the payload under a trusted signature is read.
  const { b64 = true, zip } = first.protectedHeader;
  const isReadAlike = others.every(({ protectedHeader: own }) => (own.b64 ?? true) === b64 && own.zip === zip);
  damages.push(
    inMember('payload', payload.damage),
    isReadAlike ? null : corrupt('its signatures differ in b64 or zip'),
  );
  return tokenOf(raw, [...jsonSpans(raw), ['separator', raw.length]], {
    segments: [first.head, written ?? '', jsonForm.signatures[0]?.signature ?? ''],
    signatures: [first, ...others],
    payload,
    jsonForm,
    damage: damages.find((damage) => damage !== null) ?? null,
  });
}

export function decodeJwt(raw: string, effort?: Effort): JwtToken | null {
  if (raw.startsWith('{')) return decodeJson(raw, effort);
  return STARTS_AS_JSON.test(raw) ? decodeCompact(raw, effort) : null;
}
