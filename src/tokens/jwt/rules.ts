// What a JWT's header and claims say about it, whoever signed.
import type { ExactClaims } from '../claims.ts';
import { ambiguities } from '../encoding/segment.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import type { Finding } from '../report.ts';
import { hasThirteenDigits, timesThatAreNoNumbers } from '../time.ts';
import { error, warning } from '../verdict.ts';
import type { JwtToken, Signature } from './decode.ts';

export const TIMES = ['iat', 'nbf', 'exp'];
const PROOF_CLAIMS = ['jti', 'htm', 'htu', 'iat'];
/** RFC 7515, section 4.1. */
const REGISTERED = ['alg', 'jku', 'jwk', 'kid', 'x5u', 'x5c', 'x5t', 'x5t#S256', 'typ', 'cty', 'crit'];
/** These change what the payload means, so they count only under the signature. */
const MUST_BE_PROTECTED = ['crit', 'b64', 'zip'];

const UNENCODED = warning(
  'unencoded',
  'The payload is unencoded (b64 is false), which a JWS may be, but a JWT may not. Only a server that expects it accepts it.',
);

/** Claims that make a token look like an access token, which an issuer must have signed. */
const GRANTS = ['sub', 'scope', 'aud'];
const SELF_SIGNED = warning(
  'self-signed',
  'The token has the claims of an access token, but it is a DPoP proof, signed by the key in its own header. Anyone can make one.',
);

const badHeader = (problem: string): Finding => error('bad-header', `${problem} A server must refuse it.`);
const listed = (names: readonly unknown[]): string => names.slice(0, 8).join(', ').slice(0, 200);

export function claimFindings(claims: ExactClaims, type: JwtToken['type']): Finding[] {
  const findings = timesThatAreNoNumbers(claims, TIMES);
  for (const name of TIMES.filter((time) => hasThirteenDigits(claims[time]))) {
    const message = `The claim ${name} has 13 digits and looks like milliseconds, but a JWT counts seconds. Divide it by 1000.`;
    findings.push(warning('time-unit', message));
  }
  const missing = type === 'dpop' ? PROOF_CLAIMS.filter((name) => claims[name] === undefined) : [];
  if (missing.length > 0)
    findings.push(error('claim-missing', `A DPoP proof needs ${missing.join(', ')}. Make it anew.`));
  return findings;
}

/** RFC 7515, section 4.1.11. The one extension that we know is `b64`. */
export function critFindings(header: ExactClaims): Finding[] {
  const { crit, b64 } = header;
  if (b64 !== undefined && typeof b64 !== 'boolean') return [badHeader('The b64 header must be true or false.')];
  if (crit === undefined) return [];
  if (!Array.isArray(crit) || crit.length === 0 || !crit.every((name) => typeof name === 'string')) {
    return [badHeader('The crit header must be a list of one or more names.')];
  }
  if (
    new Set(crit).size < crit.length ||
    crit.some((name) => REGISTERED.includes(name) || !Object.hasOwn(header, name))
  ) {
    return [badHeader('The crit header may name only extensions that the header has, each once.')];
  }
  const unknown = crit.filter((name) => name !== 'b64');
  const message = `The crit header demands rules that are not known here: ${listed(unknown)}. Only a server that knows them may accept the token.`;
  return unknown.length > 0 ? [warning('critical-header', message)] : [];
}

function contentDoubt({ payload, segments }: JwtToken, header: ExactClaims): Finding | null {
  if (payload.content === 'packed') {
    const message =
      'The payload is compressed (zip), but not as GZIP or DEF that inflates, so its claims and its expiry are unknown. Ask its issuer.';
    return warning('no-claims', message);
  }
  if (payload.content === 'other') {
    const isNested = typeof header.cty === 'string' && header.cty.toUpperCase() === 'JWT';
    const what = segments[1] === '' ? 'empty' : isNested ? 'another JWT (cty)' : 'not a JSON object';
    return warning('no-claims', `The payload is ${what}, so this JWS has no claims, and no expiry to check.`);
  }
  return null;
}

/** Each of these keeps a token with a good signature from being valid. */
export function doubts(token: JwtToken, { protectedHeader, unprotected, headerBytes }: Signature): Finding[] {
  const { payload, jsonForm } = token;
  const misplaced = Object.keys(unprotected).filter(
    (name) => MUST_BE_PROTECTED.includes(name) || Object.hasOwn(protectedHeader, name),
  );
  return ([] as Finding[]).concat(
    misplaced.length > 0 ? badHeader(`The unprotected header may not have ${listed(misplaced)}.`) : [],
    jsonForm?.json.signatures && jsonForm.json.signature !== undefined
      ? badHeader('The JSON has both signature and signatures.')
      : [],
    token.type === 'dpop' && GRANTS.some((name) => name in payload.claims) ? SELF_SIGNED : [],
    critFindings(protectedHeader),
    protectedHeader.b64 === false ? UNENCODED : [],
    contentDoubt(token, protectedHeader) ?? [],
    ambiguities('header', headerBytes, protectedHeader),
    payload.content === 'claims' ? ambiguities('claims', payload.bytes, payload.claims) : [],
    jsonForm ? ambiguities('JSON', encodeUtf8(token.raw.replace(/[\r\n]/g, '')), jsonForm.json) : [],
  );
}

/** Sound forms that many servers would refuse all the same. */
export function oddities({ segments, jsonForm }: JwtToken, signature: Signature): Finding[] {
  const { alg, header, protectedHeader, unprotected } = signature;
  const findings: Finding[] = [];
  const warn = (code: string, message: string): number => findings.push(warning(code, message));
  if (alg !== header.alg) {
    warn(
      'alg-uri',
      `The alg is .NET's name for ${alg}, which most other libraries refuse. Have its issuer write ${alg}.`,
    );
  }
  if (protectedHeader.zip !== undefined) {
    warn(
      'compressed',
      'The payload is compressed (zip), which is outside the standard. Most libraries cannot read it.',
    );
  }
  const encoded = segments
    .filter((_, index) => index !== 1 || protectedHeader.b64 !== false)
    .concat(jsonForm?.signatures.flatMap((members) => [members.protected, members.signature]) ?? []);
  if (encoded.some((text) => /[=+/]/.test(text))) {
    warn('not-base64url', 'The token has =, + or /, which a JWT may not have. Strict libraries refuse it.');
  }
  if (jsonForm?.isFolded) warn('not-base64url', 'Its strings are broken over lines. Join them before you send it.');
  const names = Object.keys(unprotected);
  if (names.length > 0) {
    warn('unsigned-header', `The signature does not cover the header's ${listed(names)}: anyone can change that.`);
  }
  return findings;
}
