// An SD-JWT (RFC 9901) is a JWT from an issuer, the disclosures that its holder chose, and maybe a key binding JWT.
import { type Exact, type ExactClaims, toReportClaims } from '../claims.ts';
import {
  corrupt,
  cutShort,
  type Damage,
  decoded,
  type Effort,
  type Part,
  type Reading,
  type Span,
} from '../decoded.ts';
import { startsOf } from '../encoding/segment.ts';
import { decodeJwt, type JwtToken, type Signature } from '../jwt/decode.ts';
import { TOO_LONG } from '../limits.ts';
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
  disclosures: Reading<Disclosure[]>;
  keyBinding: JwtToken | null;
  damage: Damage | null;
}

const STARTS_AS_LIST = /^W[wy]/;
const NO_KEY_BINDING = corrupt('its last part is no key binding JWT');
/** More than fit into a token of the greatest length, together with their digests. */
const MAX_DISCLOSURES = 1000;
const TOO_MANY: Damage = { ...TOO_LONG, message: 'The token has more than the limit of 1,000 disclosures.' };

const hasDigests = (value: Exact): boolean =>
  typeof value === 'object' &&
  value !== null &&
  ('_sd' in value || '...' in value || Object.values(value).some(hasDigests));

/** A tilde after an ordinary JWT is damage, so an SD-JWT must show more than that. */
function isSelective({ exactHeader: { typ }, exact }: JwtToken, next: string): boolean {
  if ((typeof typ === 'string' && /sd-jwt$/i.test(typ)) || '_sd_alg' in exact || hasDigests(exact)) return true;
  if (STARTS_AS_LIST.test(next)) return next.length > 8;
  return decodeJwt(next, { quick: true })?.exactHeader.typ === 'kb+jwt';
}

/** Stops at the first damage, as a broken disclosure costs its writer one character, and us a failed parse. */
function readEach<Item>(
  items: Item[],
  read: (item: Item, index: number) => Reading<Disclosure | null>,
): Reading<Disclosure[]> {
  if (items.length > MAX_DISCLOSURES) return { value: [], damage: TOO_MANY };
  const disclosures: Disclosure[] = [];
  for (const [index, item] of items.entries()) {
    const { value, damage } = read(item, index);
    if (!value) return { value: disclosures, damage };
    disclosures.push(value);
  }
  return { value: disclosures, damage: null };
}

function inKeyBinding(text: string, token: JwtToken | null): Damage | null {
  if (!token) return text === '' ? null : NO_KEY_BINDING;
  const { damage, jsonForm } = token;
  if (jsonForm) return NO_KEY_BINDING;
  return damage && { ...damage, position: null, message: `In its key binding JWT: ${damage.message}` };
}

function tokenOf(whole: JwtToken, issued: JwtToken, additions: Additions, effort?: Effort): SdJwtToken {
  const { keyBinding } = additions;
  const { value: disclosures, damage: unread } = additions.disclosures;
  const digest = digestOf(issued.exact);
  const placed = digest && !effort?.quick ? placeDisclosures(issued.exact, disclosures, digest) : null;
  const exact = placed?.claims ?? issued.exact;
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
  const [first = '', ...texts] = raw.split('~', MAX_DISCLOSURES + 3);
  const issued = texts.length > 0 ? decodeJwt(first, effort) : null;
  if (issued?.segments.length !== 3 || issued.exactHeader.b64 === false) return null;
  if (!isSelective(issued, texts[0] ?? '')) return null;

  const last = texts.pop() ?? '';
  const starts = startsOf(texts, first.length + 1);
  const disclosures = readEach(texts, (text, at) => readDisclosure(raw, starts[at] ?? 0, text.length, at + 1));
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
  return tokenOf({ ...plain, parts }, issued, { disclosures, keyBinding, damage }, effort);
}

const hasAdditions = ({ unprotected }: Signature): boolean => 'disclosures' in unprotected || 'kb_jwt' in unprotected;

function withoutAdditions(signature: Signature): Signature {
  const { disclosures: _disclosures, kb_jwt: _keyBinding, ...unprotected } = signature.unprotected;
  return { ...signature, unprotected, header: { ...unprotected, ...signature.protectedHeader } };
}

function additionsIn({ disclosures: listed = [], kb_jwt = '' }: ExactClaims, effort?: Effort): Additions {
  const disclosures = readEach(Array.isArray(listed) ? listed : [null], (text, index) => {
    const reading = typeof text === 'string' ? readDisclosure(text, 0, text.length, index + 1) : null;
    // A position within one member would mislead.
    const isPlaceless = reading && reading.damage?.kind !== 'wrong-character';
    return isPlaceless ? reading : { value: null, damage: corrupt(`its disclosure ${index + 1} is not base64`) };
  });
  if (typeof kb_jwt !== 'string') return { disclosures, keyBinding: null, damage: NO_KEY_BINDING };
  const keyBinding = decodeJwt(kb_jwt, effort);
  return { disclosures, keyBinding, damage: inKeyBinding(kb_jwt, keyBinding) };
}

/** Marks the disclosures in the JSON between a token's other parts. */
function withDisclosureParts({ raw, parts }: JwtToken): Part[] {
  return parts.flatMap((part) => {
    if (part.role !== 'separator') return part;
    const split: Part[] = [];
    let done = part.start;
    for (const { 0: text, index } of raw.slice(part.start, part.end).matchAll(/(?<=[[,]\s*")W[wy][^"\\]*/g)) {
      const start = part.start + index;
      split.push({ ...part, start: done, end: start }, { role: 'disclosure', start, end: start + text.length });
      done = start + text.length;
    }
    return done < part.end ? [...split, { ...part, start: done }] : split;
  });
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
  return tokenOf({ ...plain, parts: withDisclosureParts(plain) }, issued, additions, effort);
}

/** `plain` is the same text read as an ordinary JWT. Null if it is no SD-JWT. */
export function readSdJwt(plain: JwtToken, effort?: Effort): SdJwtToken | null {
  if (plain.type === 'jwe' || plain.damage?.kind === 'too-large') return null;
  if (plain.jsonForm) return readJson(plain, effort);
  // The first tilde is a wrong character to a JWT, so a sound one needs no second look.
  return plain.damage ? readCompact(plain, effort) : null;
}
