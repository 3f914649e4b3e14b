// An SD-JWT (RFC 9901) is a JWT from an issuer, the disclosures that its holder chose, and maybe a key binding JWT.
import { type ExactClaims, toReportClaims } from '../claims.ts';
import { corrupt, cutShort, type Damage, decoded, type Effort, type Reading, type Span } from '../decoded.ts';
import { startsOf } from '../encoding/segment.ts';
import { decodeJwt, type JwtToken, type Signature } from '../jwt/decode.ts';
import {
  type Digest,
  type Disclosure,
  digestOf,
  type Placed,
  placeDisclosures,
  readDisclosure,
} from './disclosures.ts';

/** `claims` and `exact` have the disclosed values in place. The payload and the signatures are the issuer's. */
export interface SdJwtToken extends JwtToken {
  type: 'sd-jwt';
  /** The issuer's JWT alone. */
  issued: JwtToken;
  disclosures: Disclosure[];
  /** Both are null if the token's hash is unknown. */
  digest: Digest | null;
  placed: Placed | null;
  keyBinding: JwtToken | null;
}

/** What stands after the issuer's JWT, or in its unprotected header. */
interface Additions {
  readings: Reading<Disclosure | null>[];
  keyBinding: JwtToken | null;
  damage: Damage | null;
}

const STARTS_AS_LIST = /^W[wy]/;
const NO_KEY_BINDING = corrupt('its last part is no key binding JWT');

/** A tilde after an ordinary JWT is damage, so an SD-JWT must show more than that. */
function isSelective({ exactHeader: { typ }, exact }: JwtToken, next: string): boolean {
  const isTyped = typeof typ === 'string' && /sd-jwt$/i.test(typ);
  return isTyped || '_sd' in exact || '_sd_alg' in exact || (STARTS_AS_LIST.test(next) && next.length > 8);
}

function inKeyBinding(text: string, token: JwtToken | null): Damage | null {
  if (!token) return text === '' ? null : NO_KEY_BINDING;
  const { damage, jsonForm } = token;
  if (jsonForm) return NO_KEY_BINDING;
  return damage && { ...damage, position: null, message: `In its key binding JWT: ${damage.message}` };
}

function tokenOf(whole: JwtToken, issued: JwtToken, additions: Additions, effort?: Effort): SdJwtToken {
  const { readings, keyBinding } = additions;
  const disclosures = readings.flatMap(({ value }) => value ?? []);
  const digest = digestOf(issued.exact);
  const placed = digest && !effort?.quick ? placeDisclosures(issued.exact, disclosures, digest) : null;
  const exact = placed?.claims ?? issued.exact;
  const unread = readings.find(({ damage }) => damage)?.damage;
  const damage = issued.damage ?? unread ?? additions.damage ?? placed?.damage ?? null;
  return {
    ...issued,
    type: 'sd-jwt',
    raw: whole.raw,
    parts: whole.parts,
    exact,
    claims: toReportClaims(exact),
    damage,
    // Without a key binding JWT at its end, a further disclosure could always follow.
    isWhole: !damage && (issued.jsonForm !== null || keyBinding?.isWhole === true),
    issued,
    disclosures,
    digest,
    placed,
    keyBinding,
  };
}

function readCompact(plain: JwtToken, effort?: Effort): SdJwtToken | null {
  const { raw } = plain;
  const [first = '', ...texts] = raw.split('~');
  const issued = texts.length > 0 ? decodeJwt(first, effort) : null;
  if (issued?.segments.length !== 3 || issued.exactHeader.b64 === false) return null;
  if (!isSelective(issued, texts[0] ?? '')) return null;

  const last = texts.pop() ?? '';
  const starts = startsOf(texts, first.length + 1);
  const readings = texts.map((text, index) => readDisclosure(raw, starts[index] ?? 0, text.length, index + 1));
  const keyBinding = decodeJwt(last, effort);
  const isCut = !keyBinding && /^(?:W[\w-]*|e[\w-]?)$/.test(last);
  const damage = isCut ? cutShort(raw, 'it must end in ~, or in a key binding JWT') : inKeyBinding(last, keyBinding);
  const { parts } = decoded('jwt', raw, {}, [
    ...issued.parts.map(({ role, start, end }): Span => [role, end - start]),
    ['separator', 1],
    ...texts.flatMap((text): Span[] => [
      ['disclosure', text.length],
      ['separator', 1],
    ]),
    ...(keyBinding?.parts ?? []).map(({ role, start, end }): Span => [role, end - start]),
  ]);
  return tokenOf({ ...plain, parts }, issued, { readings, keyBinding, damage }, effort);
}

const hasAdditions = ({ unprotected }: Signature): boolean => 'disclosures' in unprotected || 'kb_jwt' in unprotected;

function withoutAdditions(signature: Signature): Signature {
  const { disclosures: _disclosures, kb_jwt: _keyBinding, ...unprotected } = signature.unprotected;
  return { ...signature, unprotected, header: { ...unprotected, ...signature.protectedHeader } };
}

function additionsIn({ disclosures = [], kb_jwt = '' }: ExactClaims, effort?: Effort): Additions {
  const readings = (Array.isArray(disclosures) ? disclosures : [null]).map((text, index) => {
    const reading = typeof text === 'string' ? readDisclosure(text, 0, text.length, index + 1) : null;
    // A position within one member would mislead.
    const isPlaceless = reading && reading.damage?.kind !== 'wrong-character';
    return isPlaceless ? reading : { value: null, damage: corrupt(`its disclosure ${index + 1} is not base64`) };
  });
  if (typeof kb_jwt !== 'string') return { readings, keyBinding: null, damage: NO_KEY_BINDING };
  const keyBinding = decodeJwt(kb_jwt, effort);
  return { readings, keyBinding, damage: inKeyBinding(kb_jwt, keyBinding) };
}

/** RFC 9901, section 8. */
function readJson(plain: JwtToken, effort?: Effort): SdJwtToken | null {
  if (!plain.signatures.some(hasAdditions)) return null;
  const [given, ...others] = plain.signatures;
  const first = withoutAdditions(given);
  const issued: JwtToken = {
    ...plain,
    signatures: [first, ...others.map(withoutAdditions)],
    exactHeader: first.header,
    header: toReportClaims(first.header),
  };
  const additions = additionsIn(given.unprotected, effort);
  if (others.some(hasAdditions)) additions.damage = corrupt('only its first signature may have disclosures or kb_jwt');
  return tokenOf(plain, issued, additions, effort);
}

/** `plain` is the same text read as an ordinary JWT. Null if it is no SD-JWT. */
export function readSdJwt(plain: JwtToken, effort?: Effort): SdJwtToken | null {
  if (plain.type === 'jwe' || plain.damage?.kind === 'too-large') return null;
  if (plain.jsonForm) return readJson(plain, effort);
  // The first tilde is a wrong character to a JWT, so a sound one needs no second look.
  return plain.damage ? readCompact(plain, effort) : null;
}
