import { sha256 } from '@noble/hashes/sha2.js';
import type { JWK } from 'jose';
import { toReportClaims } from '../claims.ts';
import { encodeBase64Url } from '../encoding/base64.ts';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { messageOf } from '../errors.ts';
import { readTrustedKeys } from '../key/file.ts';
import { isJwk, type Key, publicPart } from '../key/jwk.ts';
import { memo } from '../memo.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { hasThirteenDigits, timeOf } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import type { JwtToken, Signature } from './decode.ts';
import { claimFindings, doubts, oddities, TIMES } from './rules.ts';
import { ALGORITHMS, fits, isSignedBy } from './signature.ts';

/** `doubt`: why a good signature does not settle the verdict. */
type JwtCheck = SignatureCheck & { doubt?: Finding };

const UNSIGNED = warning(
  'alg-none',
  'The token has alg "none", so anyone could have written it. A server should refuse it.',
);
const UNKNOWN_ALG = warning('unknown-alg', 'The algorithm is not one that can be checked here. Ask its issuer.');
const DETACHED = info(
  'detached',
  "This JWS has a detached payload: what it signs travels apart, usually as the request's body. To check it, put that in as its payload, in base64url unless b64 is false.",
);
const EMPTY = warning('no-claims', 'The payload is empty, so this JWS has no claims, and no expiry to check.');
const FOR_GRAPH = warning(
  'graph-nonce',
  "This is a Microsoft Graph token: its signature covers a hash of the header's nonce, so only Graph accepts it. For your own API, ask for a token with that API's scope.",
);
const MICROSOFT = /^https:\/\/(?:sts\.windows\.net|login\.microsoftonline\.\w+)\//;

export const badSignature = (
  whose: string,
  cause = 'The token was changed after signing, or signed with another key.',
) => unproven('invalid', error('bad-signature', `The signature is not by ${whose}. ${cause}`));

/** The header that Microsoft signs in place of the one that a Graph token shows. */
function graphHead({ alg, protectedHeader: { nonce }, headerBytes }: Signature): string | null {
  if (typeof nonce !== 'string' || alg !== 'RS256') return null;
  const hash = encodeBase64Url(sha256(encodeUtf8(nonce)));
  return encodeBase64Url(encodeUtf8(decodeUtf8(headerBytes).replace(JSON.stringify(nonce), `"${hash}"`)));
}

/** The first of the keys that signed, or else why one of them could not be tried. */
async function findSigner(token: JwtToken, { alg, bytes }: Signature, head: string, keys: Key[]) {
  const signed = { alg, text: `${head}.${token.segments[1]}`, signature: bytes };
  let unusable: Finding | null = null;
  for (const key of keys) {
    try {
      if (await isSignedBy(signed, key)) return { key, unusable: null };
    } catch (cause) {
      const reason = messageOf(cause);
      unusable = warning('key-unusable', `The signature could not be checked: ${reason}`);
    }
  }
  return { key: null, unusable };
}

/** One object for each key, so that a client's proofs share one import. */
const sameKey = memo((json): JWK => JSON.parse(json));

/** Checks a compact token against a public key that a token brought. The key must fit the algorithm. */
export async function checkWithKey(token: JwtToken, jwk: JWK, whose: string): Promise<SignatureCheck> {
  const [signature] = token.signatures;
  const { key, unusable } = await findSigner(token, signature, signature.head, [
    sameKey(JSON.stringify(publicPart(jwk))),
  ]);
  if (key) return unproven('valid');
  return unusable ? unproven('unverified', unusable) : badSignature(whose);
}

/** RFC 9449, section 4.3. In any other token a `jwk` header proves nothing, and is not used. */
async function checkOwnKey(token: JwtToken, signature: Signature): Promise<SignatureCheck> {
  const { jwk } = signature.header;
  if (!isJwk(jwk) || jwk.kty === 'oct' || jwk.d !== undefined || !fits(jwk, signature.alg)) {
    const message = 'A DPoP proof needs a jwk header with the public key for its alg, and no private or secret part.';
    return unproven('invalid', error('bad-header', message));
  }
  return checkWithKey(token, jwk, 'the key in its own header');
}

/** Words that tell the user which of their keys this is. Empty if they gave only one, and it has no name. */
export function nameOf(key: Key, files: Key[][]): string {
  if (files.length === 1 && files[0]?.length === 1 && key.kid === undefined && !key.foundAs) return '';
  const file = files.findIndex((keys) => keys.includes(key));
  const pairs = files[file]?.filter(({ kty, crv }) => kty !== 'oct' && kty === key.kty && crv === key.crv) ?? [];
  const name = typeof key.kid === 'string' ? `with kid ${JSON.stringify(key.kid)}` : '';
  const place = !name && !key.foundAs && pairs.length > 1 ? `that is number ${pairs.indexOf(key) + 1} of its kind` : '';
  const words = [name, key.foundAs, place, files.length > 1 && `(key ${file + 1} of the ${files.length} given)`];
  const text = words.filter(Boolean).join(' ');
  return text && `the ${key.kty === 'oct' ? 'secret' : 'key'} ${text}`;
}

function noKey({ alg, header }: Signature, given: ReturnType<typeof readTrustedKeys>[]): Finding {
  const isSecret = ALGORITHMS.get(alg)?.kty === 'oct';
  const wanted = isSecret ? 'the shared secret' : "the issuer's public key, as PEM, JWK or JWKS";
  if (given.length === 0) return info('no-key', `To check the signature, give ${wanted}.`);
  const hasOnlyPairs = isSecret && given.every(({ keys }) => keys.length > 0 && keys.every(({ kty }) => kty !== 'oct'));
  const problem = hasOnlyPairs
    ? 'A public key never serves as one, as anyone could forge a token with it. A secret that only looks like a key can be given as a JWK.'
    : given.find((one) => one.problem)?.problem;
  const message = `None of your keys is for ${alg}${header.kid === undefined ? '' : " and this token's kid"}. Give ${wanted}.`;
  return warning('no-key', problem ? `${message} ${problem}` : message);
}

async function checkTrusted(token: JwtToken, signature: Signature, { jwtKeys = [] }: Trust): Promise<JwtCheck> {
  const { alg, head, header } = signature;
  const given = jwtKeys.map(readTrustedKeys);
  const files = given.map(({ keys }) => keys);
  const keys = ([] as Key[]).concat(...files).filter((key) => fits(key, alg));
  const isNamed = ({ kid }: Key): boolean => kid === undefined || header.kid === undefined || kid === header.kid;
  const named = keys.filter(isNamed);
  const inOrder = named.length === keys.length ? keys : [...named, ...keys.filter((key) => !isNamed(key))];

  const { key: plain, unusable } = await findSigner(token, signature, head, inOrder);
  const hashedHead = plain ? null : graphHead(signature);
  const key = hashedHead ? (await findSigner(token, signature, hashedHead, inOrder)).key : plain;
  if (!key) {
    if (token.payload.content === 'detached') return unproven('unverified', DETACHED);
    if (named.length > 0)
      return unusable ? unproven('unverified', unusable) : badSignature(`any of your keys for ${alg}`);
    const { iss } = token.exact;
    const isForGraph = hashedHead && typeof iss === 'string' && MICROSOFT.test(iss);
    return unproven('unverified', noKey(signature, given), ...(isForGraph ? [FOR_GRAPH] : []));
  }

  const name = nameOf(key, files);
  const doubt = hashedHead ? FOR_GRAPH : token.payload.content === 'detached' ? EMPTY : undefined;
  if (isNamed(key)) {
    const findings = name ? [info('key-matched', `Signed by ${name}.`)] : [];
    return { signature: 'valid', signer: null, findings, doubt };
  }
  if (named.some(({ kid }) => kid === header.kid)) {
    return badSignature('the key that its kid names', `It is by ${name}. Have its issuer write that kid.`);
  }
  const message = `Signed by ${name}, but the token names another kid. A server that looks keys up by kid will refuse it.`;
  return { ...unproven('valid', warning('kid-differs', message)), doubt };
}

function checkOne(token: JwtToken, signature: Signature, trust: Trust): JwtCheck | Promise<JwtCheck> {
  if (token.type === 'dpop') return checkOwnKey(token, signature);
  if (signature.alg.toLowerCase() === 'none') return unproven('none', UNSIGNED);
  return ALGORITHMS.has(signature.alg) ? checkTrusted(token, signature, trust) : unproven('unverified', UNKNOWN_ALG);
}

/** Each signature covers the whole payload, so one good one is enough (RFC 7515, section 7.2). */
async function checkAny(token: JwtToken, trust: Trust): Promise<[JwtCheck, Signature]> {
  const { signatures } = token;
  if (signatures.length === 1) return [await checkOne(token, signatures[0], trust), signatures[0]];
  const checks = await Promise.all(signatures.map((signature) => checkOne(token, signature, trust)));
  const numbersOf = (status: string): number[] =>
    checks.flatMap(({ signature }, at) => (signature === status ? at + 1 : []));
  const good = numbersOf('valid');
  const [shown = 1] = [...good, ...numbersOf('invalid'), ...numbersOf('unverified')];
  const check = checks[shown - 1] ?? unproven('unverified');
  const message = `Of its ${checks.length} signatures, your keys confirm ${good.map((at) => `number ${at}`).join(', ') || 'none'}. The header shown is that of number ${shown}.`;
  const count = (good.length > 0 && good.length < checks.length ? warning : info)('several-signatures', message);
  return [{ ...check, findings: [...check.findings, count] }, signatures[shown - 1] ?? signatures[0]];
}

/** The report of a token whose claims are judged as a JWT's. */
export function concludeJwt(token: JwtToken, check: SignatureCheck): Verified {
  const [issued = null, notBefore, expires = null] = TIMES.map((name) => timeOf(token.exact[name], 'seconds'));
  // An iat in milliseconds has its own warning, and most servers pay no heed to iat.
  const from = notBefore ?? (hasThirteenDigits(token.exact.iat) ? null : issued);
  const verified = conclude(token, check, { issued, expires, from }, claimFindings(token.exact, token.type));
  verified.endIsExclusive = true;
  return verified;
}

/** `checkInstead` is for a compact token whose key is not the user's to give. */
export async function verifyJwt(
  token: JwtToken,
  trust: Trust,
  checkInstead?: () => Promise<SignatureCheck>,
): Promise<Verified> {
  const unchecked = uncheckable(token);
  if (unchecked) return concludeJwt(token, unchecked);
  // WebCrypto works on another thread, so the rest of the report is made meanwhile.
  const pending =
    checkInstead?.().then((check): [JwtCheck, Signature] => [check, token.signatures[0]]) ?? checkAny(token, trust);
  const verified = concludeJwt(token, unproven('unverified'));

  const [check, signature] = await pending;
  verified.signature = check.signature;
  verified.scheme = signature.alg;
  verified.header = toReportClaims(signature.header);
  verified.findings.unshift(...check.findings);
  verified.findings.push(...oddities(token, signature));
  return withDoubts(verified, doubts(token, signature).concat(check.doubt ?? []));
}
