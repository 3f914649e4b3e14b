// DPoP, as the holder of a live key needs it. The key is P-256, which every server takes.
import { encodeBase64Url } from '../../tokens/encoding/base64.ts';
import { encodeUtf8 } from '../../tokens/encoding/text.ts';
import { thumbprint } from '../../tokens/key/jwk.ts';
import type { DpopKey, KeyHolder } from '../holder.ts';
import { termsOf } from './placement.ts';
import { demandsNonce, proofClaims } from './proof.ts';

const ES256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

const encodeJson = (value: object): string => encodeBase64Url(encodeUtf8(JSON.stringify(value)));

const publicJwk = ({ x = '', y = '' }: { x?: string; y?: string }): DpopKey['jwk'] => ({
  kty: 'EC',
  crv: 'P-256',
  x,
  y,
});

export const dpopHolder: KeyHolder<DpopKey> = {
  async newKey() {
    const { privateKey } = await crypto.subtle.generateKey(ES256, true, ['sign']);
    const secret = await crypto.subtle.exportKey('jwk', privateKey);
    const jwk = publicJwk(secret);
    const jkt = thumbprint(jwk);
    return { secret: JSON.stringify(secret), keyId: jkt, key: { jkt, jwk } };
  },

  takeToken(raw, key, [earliest]) {
    const { jkt, exp } = termsOf(raw);
    if (jkt !== undefined && jkt !== key.jkt) {
      const message = `The access token names another key in cnf. Have it issued with cnf.jkt ${key.jkt}.`;
      return { code: 'key-mismatch', message };
    }
    const validUntil = typeof exp === 'number' ? exp * 1000 : null;
    if (validUntil === null || validUntil >= earliest) return { raw, validUntil, ttlMs: null };
    return { code: 'expired', message: 'The access token has expired. Get a new one.' };
  },

  async prover(secret) {
    const jwk = JSON.parse(secret);
    const key = await crypto.subtle.importKey('jwk', jwk, ES256, false, ['sign']);
    const header = encodeJson({ typ: 'dpop+jwt', alg: 'ES256', jwk: publicJwk(jwk) });
    return async (request) => {
      // The path keeps its escapes as sent, because servers compare it without normalising them.
      const { origin, pathname } = new URL(request.url);
      const signed = `${header}.${encodeJson({ ...proofClaims(request), htu: origin + pathname })}`;
      const signature = await crypto.subtle.sign(ES256, key, new TextEncoder().encode(signed));
      return `${signed}.${encodeBase64Url(new Uint8Array(signature))}`;
    };
  },

  perRequest: { header: 'dpop', nonceHeader: 'dpop-nonce', demandsNonce },
};
