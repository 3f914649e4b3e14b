// The DPoP page's back end: a token endpoint and an API, which both demand a nonce (RFC 9449, sections 8 and 9).
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { calculateJwkThumbprint, decodeJwt, EmbeddedJWK, jwtVerify } from 'jose';
import { type Handler, sendJson } from './http.ts';
import { createApiCheck, issueToken } from './orders-api.ts';

const ORDERS = [{ film: 'The rented clip', days: 2 }];

/** The thumbprint of the key that signed the request's proof, or null with no good proof. */
async function provenKey({ headers, method, url }: IncomingMessage): Promise<string | null> {
  const options = { typ: 'dpop+jwt', maxTokenAge: 60, clockTolerance: 5 };
  const proof = await jwtVerify(String(headers.dpop), EmbeddedJWK, options).catch(() => null);
  const fits = proof?.payload.htm === method && proof?.payload.htu === `http://${headers.host}${url}`;
  return fits && proof?.protectedHeader.jwk ? calculateJwkThumbprint(proof.protectedHeader.jwk) : null;
}

export function dpopRoutes(signerKey: Uint8Array): Record<string, Handler> {
  const nonce = randomUUID();
  const hasNonce = ({ headers }: IncomingMessage): boolean => decodeJwt(String(headers.dpop)).nonce === nonce;
  const refusalsOf = createApiCheck(signerKey);
  let lastAccepted: Record<string, string> | undefined;

  return {
    async '/dpop/token'(request, response) {
      response.setHeader('DPoP-Nonce', nonce);
      const jkt = await provenKey(request);
      if (!jkt) return sendJson(response, 400, { error: 'invalid_dpop_proof' });
      if (!hasNonce(request)) return sendJson(response, 400, { error: 'use_dpop_nonce' });
      sendJson(response, 200, { token_type: 'DPoP', access_token: await issueToken(signerKey, jkt), expires_in: 3600 });
    },

    async '/dpop/orders'(request, response) {
      response.setHeader('DPoP-Nonce', nonce);
      const [code] = await refusalsOf(request, null);
      if (!code && hasNonce(request)) {
        lastAccepted = { Authorization: String(request.headers.authorization), DPoP: String(request.headers.dpop) };
        return sendJson(response, 200, { orders: ORDERS, proof: decodeJwt(String(request.headers.dpop)) });
      }
      const error = !code ? 'use_dpop_nonce' : code.startsWith('proof') ? 'invalid_dpop_proof' : 'invalid_token';
      response.setHeader('WWW-Authenticate', `DPoP error="${error}", algs="ES256"`);
      sendJson(response, 401, { error, code });
    },

    // The page never sees the headers that the extension added, so the server plays the thief.
    async '/dpop/copy'({ socket }, response) {
      if (!lastAccepted) throw new Error('Call the API first.');
      const answer = await fetch(`http://localhost:${socket.localPort}/dpop/orders`, { headers: lastAccepted });
      sendJson(response, 200, { status: answer.status, body: await answer.json() });
    },
  };
}
