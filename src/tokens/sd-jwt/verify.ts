// What an SD-JWT adds to its issuer's signature: the disclosures must fit, and the holder's key binding must hold.
import type { JWK } from 'jose';
import { isClaims } from '../claims.ts';
import { ambiguities } from '../encoding/segment.ts';
import type { JwtToken } from '../jwt/decode.ts';
import { fits } from '../jwt/signature.ts';
import { badSignature, checkWithKey, verifyJwt } from '../jwt/verify.ts';
import { isJwk, thumbprint } from '../key/jwk.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { error, info, type SignatureCheck, unproven, warning, withDoubts } from '../verdict.ts';
import type { SdJwtToken } from './decode.ts';

const HOLDER = "the holder's key in the SD-JWT's cnf";
const REQUIRED = { iat: 'number', aud: 'string', nonce: 'string', sd_hash: 'string' };
const LIMITING = ['exp', 'nbf', 'aud', 'cnf'];

const UNKNOWN_HASH = warning(
  'unknown-hash',
  'The hash in _sd_alg is not SHA-2 or SHA-3 under its registered name, so no disclosure was checked or shown. Ask its issuer.',
);
const NO_BINDING = info(
  'no-key-binding',
  "The token names its holder's key, but has no key binding JWT, so anyone who has it can present it. A verifier that requires one will refuse it.",
);
const NO_EXPIRY = warning(
  'expiry-unknown',
  'The token shows no exp, and one of the claims that its holder kept back could be it. A verifier that needs an expiry must refuse it.',
);
const BOUND = info(
  'key-binding',
  "The holder signed exactly these disclosures. Only the verifier can tell whether the key binding's nonce is its own, and its iat recent enough.",
);
const OTHER_DISCLOSURES = error(
  'sd-hash-mismatch',
  'The sd_hash in the key binding JWT is not the hash of this token and its disclosures. Have the holder sign it anew after choosing them.',
);

const badBinding = (problem: string): Finding => error('bad-key-binding', `${problem} A verifier must refuse it.`);

/** The issuer names the key in full, or by the thumbprint of one that the key binding JWT brings (RFC 9449, section 6.1). */
function holderKey({ exact: { cnf } }: SdJwtToken, { exactHeader: { jwk } }: JwtToken): JWK | null {
  if (!isClaims(cnf)) return null;
  if (isJwk(cnf.jwk)) return cnf.jwk;
  return isJwk(jwk) && cnf.jkt === thumbprint(jwk) ? jwk : null;
}

async function checkHolder(token: SdJwtToken, binding: JwtToken): Promise<SignatureCheck> {
  const refused = (problem: string): SignatureCheck => unproven('invalid', badBinding(problem));
  if (binding.alg.toLowerCase() === 'none') return refused('The key binding JWT is not signed.');
  if (token.exact.cnf === undefined) return refused("The SD-JWT has no cnf, so it names no key of a holder's.");
  const key = holderKey(token, binding);
  if (!key) {
    const message = "The SD-JWT's cnf does not hold the holder's key itself, so the key binding could not be checked.";
    return unproven('unverified', warning('key-unusable', message));
  }
  if (key.kty === 'oct' || key.d !== undefined) return refused("The SD-JWT's cnf gives the holder's secret away.");
  return fits(key, binding.alg)
    ? checkWithKey(binding, key, HOLDER)
    : badSignature(HOLDER, 'Its alg is for another key.');
}

/** RFC 9901, sections 4.3 and 7.3. */
async function verifyKeyBinding(token: SdJwtToken, binding: JwtToken): Promise<Verified> {
  const { issued, disclosures, digest } = token;
  const verified = await verifyJwt(binding, {}, () => checkHolder(token, binding));
  const missing = Object.entries(REQUIRED).filter(([name, type]) => typeof binding.exact[name] !== type);
  const presented = `${[issued.segments.join('.'), ...disclosures.map(({ text }) => text)].join('~')}~`;
  const { sd_hash: hash } = binding.exact;
  const problems = [
    binding.exactHeader.typ === 'kb+jwt' ? [] : badBinding('The typ of the key binding JWT is not kb+jwt.'),
    missing.map(([name, type]) => badBinding(`The key binding JWT needs ${name} as a ${type}.`)),
    digest && typeof hash === 'string' && hash !== digest(presented) ? OTHER_DISCLOSURES : [],
  ].flat();
  const isBound = digest && problems.length === 0 && verified.signature === 'valid';
  return { ...verified, type: 'kb+jwt', findings: [...problems, ...verified.findings, ...(isBound ? [BOUND] : [])] };
}

function withheldNote(count: number): Finding[] {
  const digests = count === 1 ? '1 digest has' : `${count} digests have`;
  return count > 0
    ? [info('withheld', `${digests} no disclosure here: claims that the holder kept back, or decoys.`)]
    : [];
}

/** RFC 9901, section 9.7. A holder can drop any disclosure, and so could make an expired token look sound. */
function optionalLimits({ issued, exact, disclosures, digest }: SdJwtToken): Finding[] {
  const optional = LIMITING.filter((name) => name in exact && !(name in issued.exact));
  if (optional.length > 0) {
    const message = `The holder can leave out ${optional.join(', ')}, and the token would still verify. Have its issuer put that in the payload itself.`;
    return [warning('limit-optional', message)];
  }
  const { _sd } = issued.exact;
  if ('exp' in exact || !Array.isArray(_sd)) return [];
  const given = new Set<unknown>(disclosures.map(({ text }) => digest?.(text)));
  return _sd.every((named) => given.has(named)) ? [] : [NO_EXPIRY];
}

export async function verifySdJwt(token: SdJwtToken, trust: Trust): Promise<Verified> {
  const { placed, disclosures, keyBinding } = token;
  const verified = await verifyJwt(token, trust);
  if (placed) verified.disclosed = placed.disclosed;
  if (token.damage || token.redacted) return verified;

  if (keyBinding) verified.embedded = await verifyKeyBinding(token, keyBinding);
  else if (token.exact.cnf !== undefined) verified.findings.push(NO_BINDING);
  if (!placed) return withDoubts(verified, [UNKNOWN_HASH]);
  verified.findings.push(...placed.problems, ...optionalLimits(token), ...withheldNote(placed.withheld));
  const doubts = disclosures.flatMap(({ number, bytes, value }) => ambiguities(`disclosure ${number}`, bytes, value));
  return withDoubts(verified, doubts.slice(0, 1));
}
