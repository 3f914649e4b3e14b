import type { ExactClaims } from '../claims.ts';
import { messageOf } from '../errors.ts';
import { fits } from '../jwt/signature.ts';
import { readTrustedKeys } from '../key/file.ts';
import type { Key } from '../key/jwk.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { hasThirteenDigits, timeOf, timesThatAreNoNumbers } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import { nameOf } from './claims.ts';
import { HEADER, isSignedWith, toBeSigned } from './cose.ts';
import type { CwtToken } from './decode.ts';
import { prepareScope } from './scope.ts';

const TIMES = ['iat', 'nbf', 'exp'];
/** Claims that put no limit on a token's use, or whose limit is checked. */
const SETTLED = [...TIMES, 'iss', 'sub', 'aud', 'cti', 'catv', 'catr', 'catif', 'catifdata', 'catu', 'catm'];
/** What `crit` may name without leaving anything open. */
const UNDERSTOOD = ['alg', 'cty', 'kid', 'typ'];

const UNKNOWN_ALG = warning('unknown-alg', 'The algorithm is not one that can be checked here. Ask its issuer.');
const HEX_PAYLOAD = warning(
  'hex-payload',
  'The claims are written as hex text, where COSE has bytes, as @eyevinn/cat does without expectCwtTag. Other validators refuse that.',
);
const ALG_UNSIGNED = warning(
  'unsigned-header',
  "The signature does not cover the header's alg, so anyone can change it or shorten a MAC. RFC 9052 forbids that: put it in the protected header.",
);
const BAD_CRIT = error(
  'bad-header',
  'The crit header must list one or more members of the protected header. A server must refuse it.',
);
const CRITICAL = warning(
  'critical-header',
  'The crit header demands rules that are not known here. Only a server that knows them may accept the token.',
);
const TAGGED_BYTES = warning(
  'tagged-bytes',
  'The payload or the signature is marked as a typed array (tag 64), where COSE has plain bytes. Strict validators refuse that.',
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

/** The key id is meant to stand outside the signature, and `alg` is among the doubts. */
function unsignedMembers({ unprotectedHeader }: CwtToken): Finding[] {
  const names = Object.keys(unprotectedHeader).filter((name) => name !== 'kid' && name !== 'alg');
  const message = `The signature does not cover the header's ${listed(names)}: anyone can change that.`;
  return names.length > 0 ? [warning('unsigned-header', message)] : [];
}

/** An issuer that passes a JSON object to its CBOR library gets text keys, and a token that never expires. */
function timesUnderText({ exact }: CwtToken): Finding[] {
  const keys = ['"exp"', '"4"', '"nbf"', '"5"'].filter((key) => key in exact);
  const message = `The key ${listed(keys)} is text, so it sets no time. A CWT has exp under the number 4, and nbf under 5.`;
  return keys.length > 0 ? [warning('bad-claim', message)] : [];
}

function critFindings({ crit, ...members }: ExactClaims): Finding[] {
  if (crit === undefined) return [];
  const labels = Array.isArray(crit) ? crit : [];
  const names = labels.map((label) => (typeof label === 'object' ? null : nameOf(label, HEADER)));
  if (names.length === 0 || names.some((name) => name === null || !Object.hasOwn(members, name))) return [BAD_CRIT];
  return names.every((name) => name && UNDERSTOOD.includes(name)) ? [] : [CRITICAL];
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
  const findings = [...critFindings(protectedHeader), ...(protectedHeader.alg === undefined ? [ALG_UNSIGNED] : [])];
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
      const reason = messageOf(cause);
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
    ...(token.hasTaggedBytes ? [TAGGED_BYTES] : []),
    ...unsignedMembers(token),
    ...timesUnderText(token),
    ...leftUnchecked(token),
  ];
  const from = notBefore ?? (hasThirteenDigits(exact.iat) ? null : issued);
  const verified = { ...conclude(token, check, { issued, expires, from }, findings), endIsExclusive: true };
  return withDoubts(verified, token.damage ? [] : doubts(token));
}
