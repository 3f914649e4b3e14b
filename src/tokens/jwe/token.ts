// A JWE's algorithms (RFC 7518, sections 4 and 5), and the kind of key that each takes.
import type { ExactClaims } from '../claims.ts';
import type { JwtToken } from '../jwt/decode.ts';
import type { Finding } from '../report.ts';
import { warning } from '../verdict.ts';

export interface Recipient {
  /** The protected, the shared and the recipient's own header together. */
  header: ExactClaims;
  /** The token for this recipient alone, in the flattened JSON form. jose checks its members. */
  flattened: Record<string, unknown>;
}

export interface JweToken extends JwtToken {
  type: 'jwe';
  /** Only a token in JSON can have several. */
  recipients: Recipient[];
}

const gcm = (keyBytes: number) => ({ keyBytes, ivBytes: 12, tagBytes: 16, isPadded: false });
const cbc = (keyBytes: number) => ({ keyBytes, ivBytes: 16, tagBytes: keyBytes / 2, isPadded: true });

/** By `enc`. */
export const CIPHERS = new Map<unknown, ReturnType<typeof gcm>>([
  ['A128GCM', gcm(16)],
  ['A192GCM', gcm(24)],
  ['A256GCM', gcm(32)],
  ['A128CBC-HS256', cbc(32)],
  ['A192CBC-HS384', cbc(48)],
  ['A256CBC-HS512', cbc(64)],
]);

export type KeyNeed = { kind: 'RSA' | 'curve' | 'password' } | { kind: 'secret'; bytes: number };

/** Null for algorithms that jose lacks, such as RSA1_5. */
export function keyNeedOf({ alg, enc }: ExactClaims): KeyNeed | null {
  const cipher = CIPHERS.get(enc);
  if (!cipher || typeof alg !== 'string') return null;
  if (alg === 'dir') return { kind: 'secret', bytes: cipher.keyBytes };
  if (/^RSA-OAEP(?:-(?:256|384|512))?$/.test(alg)) return { kind: 'RSA' };
  if (/^ECDH-ES(?:\+A(?:128|192|256)KW)?$/.test(alg)) return { kind: 'curve' };
  if (/^PBES2-HS(?:256\+A128|384\+A192|512\+A256)KW$/.test(alg)) return { kind: 'password' };
  const bits = /^A(128|192|256)(?:GCM)?KW$/.exec(alg)?.[1];
  return bits ? { kind: 'secret', bytes: Number(bits) / 8 } : null;
}

export const mayBeAuthJs = ({ alg, enc }: ExactClaims): boolean =>
  alg === 'dir' && (enc === 'A256CBC-HS512' || enc === 'A256GCM');

const UNKNOWN_ALG = warning(
  'unknown-alg',
  'This is a JWE, and its alg or enc is not one that can be decrypted here. Only its header is shown.',
);

/** Says which key opens the token: as `info` where the user gave none, and as a `warning` where theirs did not. */
export function needsKey({ recipients }: JweToken, severity: 'info' | 'warning'): Finding {
  const { header = {} } = recipients.find((recipient) => keyNeedOf(recipient.header)) ?? {};
  const need = keyNeedOf(header);
  if (!need) return UNKNOWN_ALG;
  const wanted =
    need.kind === 'secret'
      ? `the shared key of ${need.bytes} bytes${mayBeAuthJs(header) ? ", or for an Auth.js cookie the app's AUTH_SECRET" : ''}`
      : need.kind === 'password'
        ? 'its password'
        : "its recipient's private key";
  const state =
    severity === 'info'
      ? 'This is a JWE: all but its header is encrypted.'
      : 'None of your keys opens this JWE: it is for another key, or it was changed.';
  return { code: 'encrypted', severity, message: `${state} To read it, give ${wanted}.` };
}
