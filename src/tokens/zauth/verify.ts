import { ed25519 } from '@noble/curves/ed25519.js';
import type { ExactClaims } from '../claims.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { memo } from '../memo.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { timeOf } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import type { ZauthToken } from './decode.ts';
import { fieldsOf } from './fields.ts';
import { PUBLIC_KEY_BYTES, readKeyLines } from './keys.ts';

type Check = (signature: Uint8Array, message: Uint8Array<ArrayBuffer>) => boolean | Promise<boolean>;

/** WebCrypto is far faster than noble, but older browsers lack its Ed25519. */
async function checkWith(publicKey: Uint8Array<ArrayBuffer>): Promise<Check> {
  try {
    const key = await crypto.subtle.importKey('raw', publicKey, 'Ed25519', false, ['verify']);
    return (signature, message) => crypto.subtle.verify('Ed25519', key, Uint8Array.from(signature), message);
  } catch {
    return (signature, message) => ed25519.verify(signature, message, publicKey, { zip215: false });
  }
}

const checksIn = memo((text) =>
  readKeyLines(text).map(({ bytes }) => (bytes?.length === PUBLIC_KEY_BYTES ? checkWith(bytes) : null)),
);

export function brokenRules(claims: ExactClaims): Finding[] {
  return fieldsOf(claims.t).flatMap(({ name, pattern, wanted, optional }) => {
    const value = claims[name];
    if (value === undefined)
      return optional ? [] : [error('claim-missing', `The field ${name} is missing: add ${wanted}.`)];
    const fits =
      pattern.test(String(value)) && !(name === 'c' && /^\d+$/.test(String(value)) && BigInt(String(value)) >> 64n);
    return fits ? [] : [error('bad-claim', `The field ${name} must be ${wanted}.`)];
  });
}

async function checkSignature(
  { claims, signature, signed }: ZauthToken,
  { zauthKeys }: Trust,
): Promise<SignatureCheck> {
  const index = Number(claims.k);
  if (!(index >= 1)) return unproven('invalid');
  if (!zauthKeys?.trim()) {
    return unproven(
      'unverified',
      info('no-key', "Only the server's public keys can show who signed. Give its key file."),
    );
  }
  const check = await checksIn(zauthKeys)[index - 1];
  if (!check) {
    const message = `The token names key ${index}, which the key file does not have. Give this server's current file.`;
    return unproven('unverified', warning('no-key', message));
  }
  if (await check(signature, encodeUtf8(signed))) return unproven('valid');
  const message = `The signature is not by key ${index} of the key file. The token was changed after signing, or the keys are another server's or out of order.`;
  return unproven('invalid', error('bad-signature', message));
}

/** Wire's server takes the first of two equal names, but nothing that it writes has any. */
function repeatedFields({ signed, claims, damage }: ZauthToken): Finding[] {
  const isRepeated = !damage && signed.split('.').length > Object.keys(claims).length;
  const message =
    'A field stands twice. The first value is shown, but another reader may take the last. Get a new token.';
  return isRepeated ? [warning('repeated-field', message)] : [];
}

export async function verifyZauth(token: ZauthToken, trust: Trust): Promise<Verified> {
  const check = uncheckable(token) ?? { ...(await checkSignature(token, trust)), scheme: 'Ed25519' };
  const times = { issued: null, expires: timeOf(token.exact.d, 'seconds') };
  return withDoubts(conclude(token, check, times, brokenRules(token.exact)), repeatedFields(token));
}
