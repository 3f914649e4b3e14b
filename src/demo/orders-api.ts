// The shop's API, which takes a JWT bound to a DPoP key (RFC 9449), and a client's requests to it. Both are on jose.
import { createHash, createPublicKey, randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import {
  calculateJwkThumbprint,
  compactVerify,
  decodeJwt,
  decodeProtectedHeader,
  EmbeddedJWK,
  exportJWK,
  generateKeyPair,
  importJWK,
  type JWTPayload,
  jwtVerify,
  SignJWT,
} from 'jose';
import { LRUCache } from 'lru-cache';
import { isRecord } from '../tokens/claims.ts';
import { ecPrivateKey } from '../tokens/key/curves.ts';
import { publicPart } from '../tokens/key/jwk.ts';
import type { ApiRefusal, Fault } from './faults.ts';

export const API_PATH = '/api/orders';

const ISSUER = 'https://shop.example';
const AUDIENCE = 'https://api.shop.example';
const PROOF_LIFE_SECONDS = 60;

const hashOf = (token: string): string => createHash('sha256').update(token).digest('base64url');
/** The demo's one key signs EATs on secp256k1, and JWTs on P-256. */
const jwtKeyOf = (signerKey: Uint8Array) => ecPrivateKey('P-256', signerKey);
const failed = (checks: [ApiRefusal, passed: boolean][]): ApiRefusal[] =>
  checks.flatMap(([code, passed]) => (passed ? [] : [code]));

/** Gives the function that lists every reason to refuse a request, so that a faulty gate can overlook one. */
export function createApiCheck(signerKey: Uint8Array) {
  const publicKey = createPublicKey({ key: publicPart(jwtKeyOf(signerKey)), format: 'jwk' });
  const pem = Buffer.from(publicKey.export({ type: 'spki', format: 'pem' }));
  const usedProofs = new LRUCache<string, true>({ max: 100_000, ttl: 2 * PROOF_LIFE_SECONDS * 1000 });

  /** Each fault here lets the token's header choose how it is checked. */
  async function isSigned(token: string, fault: Fault | null): Promise<boolean> {
    const { alg, jwk } = decodeProtectedHeader(token);
    if (fault === 'allows-alg-none' && alg === 'none') return true;
    const check =
      fault === 'confuses-keys' && alg === 'HS256'
        ? compactVerify(token, pem)
        : fault === 'trusts-header-key' && jwk
          ? compactVerify(token, EmbeddedJWK)
          : compactVerify(token, publicKey, { algorithms: ['ES256'] });
    return check.then(
      () => true,
      () => false,
    );
  }

  async function proofRefusals(request: IncomingMessage, token: string, { cnf }: JWTPayload): Promise<ApiRefusal[]> {
    const { dpop, host } = request.headers;
    if (typeof dpop !== 'string') return ['proof-missing'];
    const proof = await jwtVerify(dpop, EmbeddedJWK, { typ: 'dpop+jwt', requiredClaims: ['jti'] }).catch(() => null);
    if (!proof?.protectedHeader.jwk) return ['proof-invalid'];
    const { iat = 0, htm, htu, ath, jti } = proof.payload;
    const jkt = await calculateJwkThumbprint(proof.protectedHeader.jwk);
    const id = hashOf(`${jkt} ${jti}`);
    const isNew = !usedProofs.has(id);
    usedProofs.set(id, true);
    return failed([
      ['proof-wrong-key', isRecord(cnf) && cnf.jkt === jkt],
      ['proof-stale', Math.abs(Date.now() / 1000 - iat) <= PROOF_LIFE_SECONDS],
      ['proof-wrong-token', ath === hashOf(token)],
      ['proof-wrong-url', htu === `http://${host}${request.url?.split('?')[0]}`],
      ['proof-wrong-method', htm === request.method],
      ['proof-reused', isNew],
    ]);
  }

  async function refusals(request: IncomingMessage, fault: Fault | null): Promise<ApiRefusal[]> {
    const [, token] = /^DPoP +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (!token) return ['token-missing'];
    const claims = decodeJwt(token);
    const now = Date.now() / 1000;
    const ofToken = failed([
      ['token-invalid', await isSigned(token, fault)],
      ['token-expired', now < (claims.exp ?? 0)],
      ['token-not-yet-valid', now >= (claims.nbf ?? 0)],
      ['token-wrong-issuer', claims.iss === ISSUER],
      ['token-wrong-audience', [claims.aud].flat().includes(AUDIENCE)],
    ]);
    return [...ofToken, ...(await proofRefusals(request, token, claims))];
  }

  // jose throws for a token that is no JWT.
  return (request: IncomingMessage, fault: Fault | null): Promise<ApiRefusal[]> =>
    refusals(request, fault).catch(() => ['token-invalid']);
}

/** A GET for the page to send. */
export interface ApiRequest {
  url: string;
  headers: Record<string, string>;
}

/** An access token that is bound to the key with this thumbprint. */
export async function issueToken(signerKey: Uint8Array, jkt: string): Promise<string> {
  return new SignJWT({ iss: ISSUER, aud: AUDIENCE, sub: 'demo viewer', cnf: { jkt } })
    .setProtectedHeader({ alg: 'ES256', typ: 'at+jwt' })
    .setIssuedAt()
    .setExpirationTime('1h')
    .sign(await importJWK(jwtKeyOf(signerKey), 'ES256'));
}

/** A good request to each URL, from a client with a new DPoP key. */
export async function makeApiRequests(signerKey: Uint8Array, urls: readonly string[]): Promise<ApiRequest[]> {
  const client = await generateKeyPair('ES256');
  const jwk = await exportJWK(client.publicKey);
  const token = await issueToken(signerKey, await calculateJwkThumbprint(jwk));
  const proofFor = (htu: string): Promise<string> =>
    new SignJWT({ jti: randomUUID(), htm: 'GET', htu, ath: hashOf(token) })
      .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk })
      .setIssuedAt()
      .sign(client.privateKey);
  return Promise.all(
    urls.map(async (url) => ({ url, headers: { Authorization: `DPoP ${token}`, DPoP: await proofFor(url) } })),
  );
}
