import type { JWK } from 'jose';
import { isJwk, publicPart } from '../key/jwk.ts';
import { memo } from '../memo.ts';
import { conclude, error, info, type Proof, uncheckable, unproven, warning } from '../proof.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { hasThirteenDigits, timeOf, timesThatAreNoNumbers } from '../time.ts';
import { ALGORITHMS, fits } from './algorithms.ts';
import type { JwtToken } from './decode.ts';
import { readTrustedKeys } from './keys.ts';
import { isSignedBy } from './signature.ts';

const TIMES = ['iat', 'nbf', 'exp'];
const PROOF_CLAIMS = ['jti', 'htm', 'htu', 'iat'];

const ENCRYPTED = info('encrypted', 'This is a JWE: all but its header is encrypted. Only its recipient can read it.');
const UNSIGNED = warning(
  'alg-none',
  'The token has alg "none", so anyone could have written it. A server should refuse it.',
);

async function proveWith(token: JwtToken, keys: JWK[], whose: string): Promise<Proof> {
  let unusable: string | null = null;
  for (const key of keys) {
    try {
      if (await isSignedBy(token, key)) return unproven('valid');
    } catch (cause) {
      unusable = cause instanceof Error ? cause.message : String(cause);
    }
  }
  if (unusable)
    return unproven('unverified', warning('key-unusable', `The signature could not be checked: ${unusable}`));
  const message = `The signature is not by ${whose}. The token was changed after signing, or signed with another key.`;
  return unproven('invalid', error('bad-signature', message));
}

/** One object for each key, so that a client's proofs share one import. */
const sameKey = memo((json): JWK => JSON.parse(json));

/** RFC 9449, section 4.3. In any other token a `jwk` header proves nothing, and is not used. */
function proveOwnKey(token: JwtToken): Proof | Promise<Proof> {
  const { jwk } = token.exactHeader;
  if (isJwk(jwk) && jwk.kty !== 'oct' && jwk.d === undefined && fits(jwk, token.alg)) {
    return proveWith(token, [sameKey(JSON.stringify(publicPart(jwk)))], 'the key in its own header');
  }
  const message = 'A DPoP proof needs a jwk header with the public key for its alg, and no private or secret part.';
  return unproven('invalid', error('bad-header', message));
}

const serves = (key: JWK, alg: string, kid: unknown): boolean =>
  fits(key, alg) && (key.kid === undefined || kid === undefined || key.kid === kid);

function prove(token: JwtToken, { jwtKeys = [] }: Trust): Proof | Promise<Proof> {
  const { alg, type, exactHeader: header } = token;
  if (type === 'jwe') return unproven('unverified', ENCRYPTED);
  if (type === 'dpop') return proveOwnKey(token);
  if (alg.toLowerCase() === 'none') return unproven('none', UNSIGNED);
  if (!ALGORITHMS.has(alg)) {
    return unproven(
      'unverified',
      warning('unknown-alg', 'The algorithm is not one that can be checked here. Ask its issuer.'),
    );
  }
  const given = jwtKeys.map(readTrustedKeys);
  const keys = ([] as JWK[]).concat(...given.map((file) => file.keys)).filter((key) => serves(key, alg, header.kid));
  if (keys.length > 0) return proveWith(token, keys, `any of your keys for ${alg}`);

  const wanted =
    ALGORITHMS.get(alg)?.kty === 'oct' ? 'the shared secret' : "the issuer's public key, as PEM, JWK or JWKS";
  if (given.length === 0) return unproven('unverified', info('no-key', `To check the signature, give ${wanted}.`));
  const problem = given.find((one) => one.problem)?.problem;
  const message = `None of your keys is for ${alg}${header.kid === undefined ? '' : " and this token's kid"}. Give ${wanted}.`;
  return unproven('unverified', warning('no-key', problem ? `${message} ${problem}` : message));
}

type Content = Pick<JwtToken, 'exact' | 'exactHeader' | 'type' | 'hasClaims'>;

export function claimFindings({ exact, exactHeader, type, hasClaims }: Content): Finding[] {
  if (type === 'jwe') return [];
  const findings = timesThatAreNoNumbers(exact, TIMES);
  for (const name of TIMES.filter((time) => hasThirteenDigits(exact[time]))) {
    const message = `The claim ${name} has 13 digits and looks like milliseconds, but a JWT counts seconds. Divide it by 1000.`;
    findings.push(warning('time-unit', message));
  }
  if (!hasClaims) findings.push(warning('no-claims', 'The payload is not a JSON object, so this JWS is no JWT.'));
  if (exactHeader.crit !== undefined) {
    findings.push(
      warning('critical-header', 'The crit header names extensions. A server that lacks one must refuse it.'),
    );
  }
  const missing = type === 'dpop' ? PROOF_CLAIMS.filter((name) => exact[name] === undefined) : [];
  if (missing.length > 0)
    findings.push(error('claim-missing', `A DPoP proof needs ${missing.join(', ')}. Make it anew.`));
  return findings;
}

export async function verifyJwt(token: JwtToken, trust: Trust): Promise<Verified> {
  const unchecked = uncheckable(token);
  // WebCrypto works on another thread, so the rest of the report is made meanwhile.
  const pending = unchecked ?? prove(token, trust);
  const [issued = null, notBefore, expires = null] = TIMES.map((name) => timeOf(token.exact[name], 'seconds'));
  // An iat in milliseconds has its own warning, and most servers pay no heed to iat.
  const from = notBefore ?? (hasThirteenDigits(token.exact.iat) ? null : issued);
  const verified = conclude(token, unproven('unverified'), { issued, expires, from }, claimFindings(token));
  verified.scheme = unchecked ? null : token.alg;
  verified.endIsExclusive = true;
  const { signature, findings } = await pending;
  verified.signature = signature;
  verified.findings.unshift(...findings);
  return verified;
}
