import { sha256 } from '@noble/hashes/sha2.js';
import { isRecord } from '../claims.ts';
import { encodeBase64Url } from '../encoding/base64.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { isJwk, thumbprint } from '../key/jwk.ts';
import { error } from '../proof.ts';
import type { Finding, Report } from '../report.ts';

/** The request that a DPoP proof travels with. */
export interface DpopRequest {
  method: string;
  url: string;
  /** `claims` where the token can be read; an opaque one has none. */
  accessToken?: { raw: string; claims?: Report['claims'] } | null;
}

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

/** Why a server would refuse this proof with this request; empty if it fits. Its signature is for `verify` to check. */
export function checkDpop({ header, claims }: Pick<Report, 'header' | 'claims'>, request: DpopRequest): Finding[] {
  const { method, url, accessToken } = request;
  const findings: Finding[] = [];
  const refuse = (code: string, problem: string): void => {
    findings.push(error(code, `${problem} Make a new proof for each request.`));
  };

  if (claims.htm !== method) refuse('dpop-method', `The DPoP proof's htm is not this request's method, ${method}.`);
  if (typeof claims.htu !== 'string' || targetUri(claims.htu) !== targetUri(url)) {
    refuse('dpop-url', `The DPoP proof's htu is not this request's URL, ${targetUri(url)}.`);
  }
  if (!accessToken) return findings;
  if (claims.ath !== accessTokenHash(accessToken.raw)) {
    refuse('dpop-token', "The DPoP proof's ath is missing, or is the hash of another access token.");
  }
  const cnf = accessToken.claims?.cnf;
  if (isRecord(cnf) && cnf.jkt !== undefined && !(isJwk(header?.jwk) && thumbprint(header.jwk) === cnf.jkt)) {
    const message = "The DPoP proof is not by the key in the access token's cnf.jkt. Sign it with that key.";
    findings.push(error('dpop-wrong-key', message));
  }
  return findings;
}
