import type { ExactClaims } from '../claims.ts';
import { fits } from '../jwt/signature.ts';
import { readTrustedKeys } from '../key/file.ts';
import type { Key } from '../key/jwk.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { hasThirteenDigits, timeOf, timesThatAreNoNumbers } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import { isSignedWith, toBeSigned } from './cose.ts';
import type { CwtToken } from './decode.ts';
import { prepareScope } from './scope.ts';

const TIMES = ['iat', 'nbf', 'exp'];
/** Claims that put no limit on a token's use, or whose limit is checked. */
const SETTLED = [...TIMES, 'iss', 'sub', 'aud', 'cti', 'catv', 'catr', 'catif', 'catifdata', 'catu', 'catm'];
/** The labels that `crit` may name without leaving anything open. */
const UNDERSTOOD: unknown[] = [1, 3, 4, 16];

const UNKNOWN_ALG = warning('unknown-alg', 'The algorithm is not one that can be checked here. Ask its issuer.');
const HEX_PAYLOAD = warning(
  'hex-payload',
  'The claims are written as hex text, where COSE has bytes, as @eyevinn/cat does without expectCwtTag. Other validators refuse that.',
);
const ALG_UNSIGNED = warning(
  'unsigned-header',
  "The signature does not cover the header's alg: anyone can change that.",
);

const listed = (names: readonly string[]): string => names.join(', ').slice(0, 200);

export function claimFindings(claims: ExactClaims): Finding[] {
  const inMilliseconds = TIMES.filter((name) => hasThirteenDigits(claims[name])).map((name) =>
    warning(
      'time-unit',
      `The claim ${name} has 13 digits and looks like milliseconds, but a CWT counts seconds. Divide it by 1000.`,
    ),
  );
  return [...timesThatAreNoNumbers(claims, TIMES), ...inMilliseconds];
}

/** Says what a validator would check and we do not. */
function leftUnchecked({ exact, type }: CwtToken): Finding[] {
  if (type !== 'cat') return [];
  const open = Object.keys(exact).filter(
    (name) => !SETTLED.includes(name) && !(name === 'catreplay' && exact[name] === 0),
  );
  const ofRequest = ['catu', 'catm'].filter((name) => name in exact);
  const sentences = [
    open.length > 0 && `Not checked: ${listed(open)}. A server may refuse the token for that.`,
    ofRequest.length > 0 && `Each request that carries the token is held to its ${ofRequest.join(' and ')}.`,
  ].filter(Boolean);
  return sentences.length > 0 ? [info('claims-unchecked', sentences.join(' '))] : [];
}

/** Each of these keeps a token with a good signature from being valid. */
function doubts({ protectedHeader, unprotectedHeader, repeated, algorithm, envelope }: CwtToken): Finding[] {
  const misplaced = Object.keys(unprotectedHeader).filter(
    (name) => name === 'crit' || Object.hasOwn(protectedHeader, name),
  );
  const isCritical = [protectedHeader.crit ?? []].flat().some((label) => !UNDERSTOOD.includes(label));
  const findings: Finding[] = [];
  if (misplaced.length > 0) {
    findings.push(
      error('bad-header', `The unprotected header may not have ${listed(misplaced)}. A server must refuse it.`),
    );
  }
  if (algorithm && algorithm.envelope !== envelope) {
    findings.push(
      error(
        'bad-header',
        `The token is tagged as ${envelope}, which cannot have ${algorithm.name}. A server must refuse it.`,
      ),
    );
  }
  if (isCritical) {
    findings.push(
      warning(
        'critical-header',
        'The crit header demands rules that are not known here. Only a server that knows them may accept the token.',
      ),
    );
  }
  if (repeated.length > 0) {
    findings.push(
      warning(
        'repeated-field',
        `The token has ${listed(repeated)} twice. The last value is shown, but a server may take the first.`,
      ),
    );
  }
  return findings;
}

async function checkSignature(token: CwtToken, { jwtKeys = [] }: Trust): Promise<SignatureCheck> {
  const { algorithm, envelope, signature } = token;
  if (!algorithm) return unproven('unverified', UNKNOWN_ALG);
  const keys = jwtKeys.flatMap((text) => readTrustedKeys(text).keys).filter((key) => fits(key, algorithm.jose));
  const kid = token.header?.kid;
  const isNamed = (key: Key): boolean => key.kid === undefined || kid === undefined || key.kid === kid;
  const data = toBeSigned(envelope, token.protectedBytes, token.payload);
  let unusable: Finding | undefined;
  for (const key of [...keys.filter(isNamed), ...keys.filter((other) => !isNamed(other))]) {
    try {
      if (!(await isSignedWith(algorithm, data, signature, key))) continue;
      if (isNamed(key))
        return unproven('valid', ...(key.foundAs ? [info('key-matched', `Signed by the key ${key.foundAs}.`)] : []));
      const message = `Signed by the key with kid ${JSON.stringify(key.kid)}, but the token names another. A server that looks keys up by kid will refuse it.`;
      return unproven('valid', warning('kid-differs', message));
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : String(cause);
      unusable = warning('key-unusable', `The signature could not be checked: ${reason}`);
    }
  }
  if (unusable) return unproven('unverified', unusable);
  if (keys.some(isNamed)) {
    const message = `The signature is not by any of your keys for ${algorithm.name}. The token was changed after signing, or signed with another key.`;
    return unproven('invalid', error('bad-signature', message));
  }
  const wanted = algorithm.envelope === 'Mac0' ? 'the shared secret' : "the issuer's public key, as PEM, JWK or JWKS";
  if (jwtKeys.length === 0) return unproven('unverified', info('no-key', `To check the signature, give ${wanted}.`));
  const message = `None of your keys is for ${algorithm.name}${kid === undefined ? '' : " and this token's kid"}. Give ${wanted}.`;
  return unproven('unverified', warning('no-key', message));
}

export async function verifyCwt(token: CwtToken, trust: Trust): Promise<Verified> {
  await prepareScope(token);
  const { exact, algorithm, envelope } = token;
  const scheme = `COSE ${envelope}${algorithm ? `, ${algorithm.name}` : ''}`;
  const check = uncheckable(token) ?? { ...(await checkSignature(token, trust)), scheme };
  const [issued = null, notBefore, expires = null] = TIMES.map((name) => timeOf(exact[name], 'seconds'));
  const findings = [
    ...claimFindings(exact),
    ...(typeof token.payload === 'string' ? [HEX_PAYLOAD] : []),
    ...(token.protectedHeader.alg === undefined ? [ALG_UNSIGNED] : []),
    ...leftUnchecked(token),
  ];
  const from = notBefore ?? (hasThirteenDigits(exact.iat) ? null : issued);
  const verified = { ...conclude(token, check, { issued, expires, from }, findings), endIsExclusive: true };
  return withDoubts(verified, token.damage ? [] : doubts(token));
}
