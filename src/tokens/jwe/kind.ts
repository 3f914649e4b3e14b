// A JWE (RFC 7516) as far as it can be read with no key. Decrypting loads only when a JWE meets one.
import type { Exact, ExactClaims } from '../claims.ts';
import { isClaims } from '../claims.ts';
import { corrupt, cutShort, type Damage, wrongCharacter } from '../decoded.ts';
import { readBase64, spareBitsDamage, surplusDamage } from '../encoding/base64.ts';
import { startsOf } from '../encoding/segment.ts';
import type { JwtKind, JwtToken } from '../jwt/decode.ts';
import { concludeJwt } from '../jwt/verify.ts';
import { TOO_LONG } from '../limits.ts';
import { uncheckable, unproven } from '../verdict.ts';
import { CIPHERS, type JweToken, needsKey, type Recipient } from './token.ts';

const MEMBERS = ['protected', 'encrypted_key', 'iv', 'ciphertext', 'tag'];
/** Every recipient is tried with every key, so their number bounds the work. */
const MAX_RECIPIENTS = 16;
const TOO_MANY: Damage = { ...TOO_LONG, message: `The token has more than the limit of ${MAX_RECIPIENTS} recipients.` };
const AES_BLOCK = 16;

const objectOf = (value: Exact | undefined): ExactClaims => (isClaims(value) ? value : {});

function recipientsOf({ jsonForm, segments, signatures: [{ protectedHeader }] }: JwtToken): Recipient[] {
  if (!jsonForm) {
    const members = MEMBERS.map((name, index) => [name, segments[index] ?? '']);
    const given = members.filter(([name, text]) => text !== '' || name === 'ciphertext');
    return [{ header: protectedHeader, flattened: Object.fromEntries(given) }];
  }
  const { recipients, ...shared } = jsonForm.json;
  return (Array.isArray(recipients) ? recipients.slice(0, MAX_RECIPIENTS) : [shared]).map((recipient) => {
    const { header, encrypted_key } = objectOf(recipient);
    return {
      header: { ...objectOf(shared.unprotected), ...objectOf(header), ...protectedHeader },
      flattened: { ...shared, header, encrypted_key },
    };
  });
}

/** Its cipher fixes the length of a JWE's parts, so a cut shows without the key. */
function compactDamage({ raw, segments, exactHeader }: JwtToken): Damage | null {
  const starts = startsOf(segments);
  const [, , iv, ciphertext, tag] = segments.map((text, index) => readBase64(raw, starts[index], text.length));
  const cipher = CIPHERS.get(exactHeader.enc);
  if (!iv || !ciphertext || !tag) return null;
  if (iv.damage || ciphertext.damage || !cipher) return iv.damage ?? ciphertext.damage;
  const tagAt = starts[4] ?? 0;
  if (tag.value.length < cipher.tagBytes) return cutShort(raw, 'its tag is incomplete');
  if (tag.value.length > cipher.tagBytes) {
    return wrongCharacter(raw, tagAt + Math.ceil((cipher.tagBytes * 4) / 3), 'the token ends before it');
  }
  if (iv.value.length !== cipher.ivBytes) return corrupt(`its third part, the IV, is not ${cipher.ivBytes} bytes long`);
  if (cipher.isPadded && ciphertext.value.length % AES_BLOCK > 0) return corrupt('its ciphertext is incomplete');
  return spareBitsDamage(raw, tagAt, cipher.tagBytes) ?? surplusDamage(raw, tagAt);
}

/** RFC 7516, section 7.2. Where both forms are mixed, a server may read another recipient than we do. */
function recipientsDamage({ recipients, header, encrypted_key }: ExactClaims): Damage | null {
  if (recipients === undefined) return null;
  if (!Array.isArray(recipients) || recipients.length === 0 || !recipients.every(isClaims)) {
    return corrupt('its recipients are not a list of objects');
  }
  if (recipients.length > MAX_RECIPIENTS) return TOO_MANY;
  const isMixed = header !== undefined || encrypted_key !== undefined;
  return isMixed ? corrupt('it has recipients, and a header or an encrypted_key beside them') : null;
}

export const jwe: JwtKind<JweToken> = {
  type: 'jwe',

  read(plain) {
    if (plain.type !== 'jwe') return null;
    const recipients = recipientsOf(plain);
    const damage = plain.damage ?? (plain.jsonForm ? recipientsDamage(plain.jsonForm.json) : compactDamage(plain));
    return { ...plain, type: 'jwe', recipients, damage, isWhole: plain.isWhole && !damage };
  },

  async verify(token, trust, context) {
    const unchecked = uncheckable(token);
    if (unchecked) return concludeJwt(token, unchecked);
    if (!trust.jwtKeys?.length) {
      return concludeJwt(token, { ...unproven('unverified', needsKey(token, 'info')), scheme: token.alg });
    }
    const { verifyJwe } = await import('./verify.ts');
    return verifyJwe(token, trust.jwtKeys, context);
  },

  /** No part of it is both readable and harmless. */
  defuse: () => null,
};
