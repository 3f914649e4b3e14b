// A DPoP proof's claims, the key that a token names, and a server's call for a nonce (RFC 9449).
import { sha256 } from '@noble/hashes/sha2.js';
import { type ExactClaims, isRecord } from '../../tokens/claims.ts';
import { encodeBase64Url, randomId } from '../../tokens/encoding/base64.ts';
import { encodeUtf8 } from '../../tokens/encoding/text.ts';
import type { HttpResponse } from '../../traffic/exchange.ts';
import { headerValues } from '../../traffic/headers.ts';
import { fieldsOf, parseJson } from '../../traffic/read/json.ts';
import type { Bindable, Binding, ProofRequest } from '../scheme.ts';
import { NONCE_CHALLENGE } from './placement.ts';

export const accessTokenHash = (raw: string): string => encodeBase64Url(sha256(encodeUtf8(raw)));

/** The URL as `htu` gives it: normalised, with no query or fragment (RFC 9449, section 4.3). */
export function targetUri(url: string): string {
  if (!URL.canParse(url)) return url;
  const { origin, pathname } = new URL(url);
  const path = pathname.replace(/%[0-9a-f]{2}/gi, (code) => {
    const character = String.fromCharCode(Number.parseInt(code.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : code.toUpperCase();
  });
  return origin + path;
}

/** Section 6.1. */
export function bindingOf({ claims: { cnf } }: Pick<Bindable, 'claims'>): Binding | null {
  if (!isRecord(cnf) || cnf.jkt === undefined) return null;
  return { keyId: typeof cnf.jkt === 'string' ? cnf.jkt : null, ttlMs: null };
}

/** Section 4.2. */
export function proofClaims({ method, url, accessToken, nonce, now }: ProofRequest): ExactClaims {
  return {
    jti: randomId(),
    htm: method,
    htu: targetUri(url),
    iat: Math.floor(now / 1000),
    ...(accessToken !== null && { ath: accessTokenHash(accessToken) }),
    ...(nonce !== undefined && { nonce }),
  };
}

/** Sections 8 and 9: a token endpoint asks with 400, an API with 401. Any other answer can carry a nonce unasked. */
export function demandsNonce({ status, headers, body }: Pick<HttpResponse, 'status' | 'headers' | 'body'>): boolean {
  if (status !== 400 && status !== 401) return false;
  return (
    headerValues(headers, 'www-authenticate').some((value) => NONCE_CHALLENGE.test(value)) ||
    (typeof body === 'string' && fieldsOf(parseJson(body)).error === 'use_dpop_nonce')
  );
}
