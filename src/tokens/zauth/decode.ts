import { corrupt, cutShort, type Damage, type Decoded, decoded, dotted, isBlank, wrongCharacter } from '../decoded.ts';
import { readBase64, spareBitsDamage, surplusDamage } from '../encoding/base64.ts';
import { decodeUtf8 } from '../encoding/text.ts';
import { MAX_TOKEN_LENGTH, TOO_LONG } from '../limits.ts';
import { fieldsOf, typeWithCode } from './fields.ts';

export interface ZauthToken extends Decoded {
  signature: Uint8Array;
  /** All that follows the first dot. */
  signed: string;
  /** The whole token is in base64url once more. */
  wrapped: boolean;
}

export const SIGNATURE_BYTES = 64;
const UUID_LENGTH = 36;

const PLAIN = String.raw`[\w-]{1,100}={0,2}\.v=\d(?:\.[A-Za-z]\w{0,31}=[\w-]*|\.[a-z](?![\w.-])){0,64}`;
/** `.v=1.k=` stands at a fixed place, so its base64 does too. */
const WRAPPED = String.raw`[\w-]{116}PS52PTEuaz[\w-]*={0,2}`;
export const SHAPE = new RegExp(String.raw`(?<![\w-])(?:${PLAIN}|${WRAPPED})`);
export const MARK = /\.v=|PS52PTEuaz/;

function fieldDamage(raw: string, start: number, claims: Record<string, string>): Damage | null {
  const wrong = raw.slice(start).search(/[^\w.=-]/);
  if (wrong >= 0) return wrongCharacter(raw, start + wrong, 'its fields are plain letters and digits');
  const pairs = raw.slice(start).split('.');
  const last = pairs.at(-1) ?? '';
  if (pairs.slice(0, -1).some((pair) => !/^[a-z]+=/.test(pair))) return corrupt('one of its fields has no name');

  const fields = fieldsOf(claims.t);
  const lastField = fields.find(({ name }) => last.startsWith(`${name}=`));
  const value = last.slice(2);
  const isPartial = lastField?.wanted === 'a UUID' ? value.length < UUID_LENGTH : value === '' || !last.includes('=');
  // Only fields missing from the end show a cut; others are for the rules to name.
  const needed = fields.findLast(({ optional }) => !optional)?.name ?? '';
  return isPartial || !(needed in claims) ? cutShort(raw, 'its last fields are incomplete') : null;
}

function decodePlain(raw: string): ZauthToken | null {
  const dot = raw.indexOf('.');
  if (dot < 1 || !/^\.v=\d+\.k=/.test(raw.slice(dot, dot + 16))) return null;
  const signed = raw.slice(dot + 1, MAX_TOKEN_LENGTH);
  const pairs = signed.split('.').flatMap((pair) => {
    const equals = pair.indexOf('=');
    return equals > 0 ? [[pair.slice(0, equals), pair.slice(equals + 1)] as const] : [];
  });
  // Of two equal names the server takes the first.
  const claims = Object.fromEntries([...pairs, ...pairs.toReversed()]);
  const { value: signature, damage } = readBase64(raw, 0, dot);
  const misspelt = spareBitsDamage(raw, 0, SIGNATURE_BYTES) ?? surplusDamage(raw, 0, dot);
  const wrongSize = corrupt(`its signature has ${signature.length} bytes, not ${SIGNATURE_BYTES}`);
  return {
    ...decoded('zauth', raw, claims, dotted([raw.slice(0, dot), signed], ['signature', 'claims'])),
    type: typeWithCode(claims.t)?.name ?? null,
    damage:
      raw.length > MAX_TOKEN_LENGTH
        ? TOO_LONG
        : (damage ??
          (signature.length === SIGNATURE_BYTES ? (misspelt ?? fieldDamage(raw, dot + 1, claims)) : wrongSize)),
    redacted: isBlank(signature),
    signature,
    signed,
    wrapped: false,
  };
}

export function decodeZauth(raw: string): ZauthToken | null {
  if (!raw.startsWith('PS52PTEuaz', 116)) return decodePlain(raw);
  const text = readBase64(raw, 0, MAX_TOKEN_LENGTH);
  const token = decodePlain(decodeUtf8(text.value));
  if (!token) return null;
  const inner = token.damage?.kind === 'cut-short' ? cutShort(raw, 'its last fields are incomplete') : token.damage;
  const damage = raw.length > MAX_TOKEN_LENGTH ? TOO_LONG : (text.damage ?? inner ?? surplusDamage(raw));
  const { parts } = decoded('zauth', raw, {}, [
    ['signature', 118],
    ['claims', raw.length],
  ]);
  return { ...token, raw, parts, damage, wrapped: true };
}
