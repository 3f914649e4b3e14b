import { signDpopProof, thumbprintOf } from '../tokens/jwt/proof.ts';
import { isJwk, thumbprint } from '../tokens/key/jwk.ts';
import type { SigningKey } from '../tokens/keys.ts';
import type { HttpRequest } from '../traffic/exchange.ts';
import { replaceTokensInRequest } from '../traffic/find/replace.ts';
import { headerValue } from '../traffic/headers.ts';
import { type Carried, jktOf } from './carried.ts';
import { withHeader } from './edits.ts';
import type { Issuer } from './issuer.ts';
import type { Prover, Scheme } from './prover.ts';

const STALE_MS = 3_600_000;

/** It may be opaque, and so none of the tokens that we read. */
function accessTokenOf({ headers }: HttpRequest): string | null {
  return /^\s*(?:dpop|bearer) +(\S+)/i.exec(headerValue(headers, 'authorization') ?? '')?.[1] ?? null;
}

function thumbprintFor(key: SigningKey | null, alg: string | undefined): string | null {
  try {
    return key && thumbprintOf(key, alg);
  } catch {
    return null;
  }
}

/** Null where the request has no DPoP proof and needs none (RFC 9449). */
export async function dpopScheme(request: HttpRequest, carried: Carried, issuer: Issuer): Promise<Scheme | null> {
  const { keys } = issuer;
  const accessToken = accessTokenOf(request);
  const token = carried.access.find(({ raw }) => raw === accessToken);
  const jkt = token ? jktOf(token) : null;
  const { header, claims } = carried.dpopProof ?? {};
  if (!carried.dpopProof && !jkt) return null;

  const capturedAlg = typeof header?.alg === 'string' ? header.alg : undefined;
  const capturedNonce = typeof claims?.nonce === 'string' ? claims.nonce : undefined;
  const named = jkt ?? (isJwk(header?.jwk) ? thumbprint(header.jwk) : null);
  const given = thumbprintFor(keys.holder, capturedAlg);
  const alg = capturedAlg ?? (given ? undefined : 'ES256');
  const holder = given ? keys.holder : keys.signer && (await issuer.proofKey('holder', alg ?? 'ES256'));

  async function prover(isRenewed: boolean): Promise<Prover> {
    // A token that is issued again names whichever key we hold. Any other names the captured key.
    const key = (isRenewed && jkt) || (given && given === named) ? holder : null;
    if (key && given) issuer.noteHolderUsed();
    const mismatch = keys.holder
      ? `The key does not match the request, whose DPoP key has the thumbprint ${named}. `
      : '';
    return {
      obstacle: key ? null : mismatch + keys.advice.holder,
      isBound: jkt !== null || /^\s*dpop /i.test(headerValue(request.headers, 'authorization') ?? ''),
      coversRequest: true,
      async attach(tokens, kind, nonce = capturedNonce) {
        const replaced = replaceTokensInRequest(request, tokens);
        const signer = key && kind !== 'wrong-key' ? key : await issuer.proofKey('stranger', alg ?? 'ES256');
        const now = Date.now() - (kind === 'stale' ? STALE_MS : 0);
        const proof = await signDpopProof(signer, {
          ...replaced,
          accessToken: accessTokenOf(replaced),
          nonce,
          now,
          alg,
        });
        return withHeader(replaced, 'DPoP', proof);
      },
    };
  }
  return { cnf: holder ? { jkt: thumbprintOf(holder, alg) } : {}, prover };
}
