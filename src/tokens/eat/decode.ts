import type { ExactClaims } from '../claims.ts';
import { cutShort, type Damage, decoded, dotted, isBlank, type Span } from '../decoded.ts';
import { readBase64, surplusDamage } from '../encoding/base64.ts';
import { readJsonObject } from '../encoding/json.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { isLegacyJson, readLegacyJson, readLegacySignature } from './legacy.ts';
import { decodePrefixed } from './prefixed.ts';
import { type EatEffort, type EatToken, eatToken, PREFIX_LENGTH, type Prefix, readPrefix } from './token.ts';

/** With fewer digits than this it is a word that happens to start like a token. */
const MIN_DIGITS = 12;

/** The fields that a legacy signature after the dot gives to a token. */
function legacySignatureOf(raw: string, dot: number) {
  if (dot < 0) return { signature: null, redacted: false, damage: null };
  const { value: bytes, damage } = readLegacySignature(raw, dot);
  const signature = { bytes, message: encodeUtf8(raw.slice(0, dot)), personal: false };
  return { signature, redacted: isBlank(bytes), damage };
}

function decodeLegacySigned(raw: string, dot: number, prefix: Prefix, effort?: EatEffort): EatToken {
  const embedded = decodePrefixed(raw.slice(0, dot), prefix, effort);
  const shared = Object.entries(embedded.exact).filter(([name]) => name === 'spc' || name === 'lib');
  const spans: Span[] = [
    ...embedded.parts.map(({ role, start, end }): Span => [role, end - start]),
    ['separator', 1],
    ['signature', raw.length],
  ];
  const signed = legacySignatureOf(raw, dot);
  return eatToken(decoded('eat', raw, Object.fromEntries(shared), spans), {
    ...signed,
    type: 'client',
    form: 'legacy-signed',
    header: { signature: 'ES256K', encoding: 'legacy-signed' },
    redacted: signed.redacted || embedded.redacted,
    damage: embedded.damage ?? signed.damage,
    embedded,
  });
}

function unwrap(
  raw: string,
  json: ExactClaims,
  base64: boolean,
  damage: Damage | null,
  effort?: EatEffort,
): EatToken | null {
  const { qid, tok } = json;
  if (typeof qid !== 'string' || !qid.startsWith('iq__')) return null;
  const inner = typeof tok === 'string' ? decodeEat(tok, effort) : null;
  // A wrapper that is cut short has lost its token, and is known by its one remaining key.
  if (!inner && !(damage && base64 && Object.keys(json).length === 1)) return null;
  const shell = decoded('eat', raw, {}, [['claims', raw.length]]);
  const token = inner ?? eatToken(shell, { type: 'unknown', form: 'prefixed' });
  // The inner token's positions are not positions in the wrapper.
  const innerDamage = token.damage && { ...token.damage, position: null };
  const header = { ...token.header, wrapperQid: qid };
  const wrapper = { qid, tok: inner?.raw ?? '', bare: inner?.wrapper?.bare ?? inner?.raw ?? '', base64 };
  return { ...token, raw, parts: shell.parts, header, wrapper, damage: damage ?? innerDamage };
}

function decodeBase64Json(raw: string, dot: number, effort?: EatEffort): EatToken | null {
  const text = dot < 0 ? raw : raw.slice(0, dot);
  const bytes = readBase64(text.slice(0, MAX_TOKEN_LENGTH));
  const source = decodeUtf8(bytes.value);
  if (!/"(?:qspace_id|auth_sig|qid)"/.test(source)) return null;
  const json = readJsonObject(source);
  const isCut = dot < 0 && json.damage?.kind === 'corrupt' && !source.endsWith('}');
  const unread = bytes.damage ?? (isCut ? cutShort(raw, 'its JSON does not end') : json.damage);
  const damage = raw.length > MAX_TOKEN_LENGTH ? TOO_LONG : (unread ?? surplusDamage(text));
  if (!isLegacyJson(json.value)) return dot < 0 ? unwrap(raw, json.value, true, damage, effort) : null;

  const { type, claims, embedded } = readLegacyJson(text, json.value, dot >= 0);
  const signed = legacySignatureOf(raw, dot);
  return eatToken(decoded('eat', raw, claims, dotted([text, raw], ['claims', 'signature'])), {
    ...signed,
    type,
    form: 'legacy-json',
    header: { signature: dot < 0 ? 'unsigned' : 'ES256K', encoding: 'legacy JSON' },
    redacted: signed.redacted || Boolean(embedded?.redacted),
    damage: damage ?? signed.damage,
    embedded,
  });
}

/** Reads an EAT in any of its forms. Null if the text is none. */
export function decodeEat(raw: string, effort?: EatEffort): EatToken | null {
  if (raw.startsWith('{')) {
    if (raw.length > MAX_TOKEN_LENGTH) return null;
    const json = readJsonObject(raw);
    return json.damage ? null : unwrap(raw, json.value, false, null, effort);
  }
  const dot = raw.indexOf('.');
  // With two dots and no legacy signature it is some kind of JWT.
  const isJose = raw.includes('.', dot + 1) && !raw.startsWith('.RVMy', dot);
  if (/^e[wy]/.test(raw)) return isJose ? null : decodeBase64Json(raw, dot, effort);

  const prefix = readPrefix(raw);
  if (!prefix || raw.length < PREFIX_LENGTH + MIN_DIGITS) return null;
  if (raw.length > MAX_TOKEN_LENGTH) {
    const shell = decoded('eat', raw, {}, [['prefix', PREFIX_LENGTH]]);
    return eatToken(shell, { type: prefix.type, form: 'prefixed', prefix, damage: TOO_LONG });
  }
  return dot < 0 ? decodePrefixed(raw, prefix, effort) : decodeLegacySigned(raw, dot, prefix, effort);
}
