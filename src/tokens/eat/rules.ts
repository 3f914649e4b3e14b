import { type Exact, type ExactClaims, isClaims, isEmpty } from '../claims.ts';
import { isAddress } from '../ethereum/address.ts';
import type { Finding } from '../report.ts';
import { error } from '../verdict.ts';
import { EAT_TYPES, type EatType, type TypeRules } from './token.ts';
import { isId } from './wire.ts';

type Form = [fits: (value: Exact) => boolean, wanted: string];

const TEXT: Form = [(value) => typeof value === 'string', 'text'];
const ID: Form = [isId, 'an id: a prefix such as ispc, ilib or iq__, then base58'];
const TIME: Form = [Number.isSafeInteger, 'a whole number of milliseconds since 1970'];
const OBJECT: Form = [isClaims, 'an object'];

const FORMS = Object.entries<Form>({
  txh: [(value) => typeof value === 'string' && /^0x[0-9a-f]{64}$/i.test(value), 'a 32-byte hash'],
  adr: [isAddress, 'a 20-byte address'],
  apk: TEXT,
  qph: TEXT,
  spc: ID,
  lib: ID,
  qid: ID,
  sub: TEXT,
  gra: TEXT,
  iat: TIME,
  exp: TIME,
  ctx: OBJECT,
  cnf: OBJECT,
});

/** Undefined for an empty value too, and for an address or hash of zeros, which is Go's empty value. */
export function claimAt(claims: ExactClaims, path: string): Exact | undefined {
  let value: Exact | undefined = claims;
  for (const name of path.split('.')) value = isClaims(value) ? value[name] : undefined;
  const isZero = (path === 'adr' || path === 'txh') && typeof value === 'string' && /^0x0+$/.test(value);
  return isZero || isEmpty(value) ? undefined : value;
}

function signatureProblem(type: EatType, isSigned: boolean, hasAddress: boolean): Finding | null {
  const { signedBy } = EAT_TYPES[type];
  if (signedBy === 'nobody') {
    return isSigned ? error('signature-forbidden', `Type ${type} is never signed. Leave the signature out.`) : null;
  }
  if (isSigned) return null;
  if (signedBy !== 'optional') return error('signature-missing', `Type ${type} needs a signature. Sign the token.`);
  return hasAddress
    ? error('claim-forbidden', 'An unsigned client token must not have adr. Remove it, or sign.')
    : null;
}

/** Every way in which the claims break the rules of their type. Signing and verifying share these. */
export function brokenRules(type: EatType, claims: ExactClaims, isSigned: boolean): Finding[] {
  const { needs, forbids }: TypeRules = EAT_TYPES[type];
  const has = (path: string): boolean => claimAt(claims, path) !== undefined;
  const findings: Finding[] = [];

  const problem = signatureProblem(type, isSigned, has('adr'));
  if (problem) findings.push(problem);
  const missing = needs.filter((need) => !need.split('|').some(has)).map((need) => need.replace('|', ' or '));
  if (missing.length > 0) {
    findings.push(error('claim-missing', `Type ${type} needs ${missing.join(', ')}. Add what is missing.`));
  }
  const forbidden = forbids.filter(has);
  if (forbidden.length > 0) {
    const message = `Type ${type} must not have ${forbidden.join(', ')}. Leave that out, or use another type.`;
    findings.push(error('claim-forbidden', message));
  }
  for (const [name, [fits, wanted]] of FORMS) {
    const value = claimAt(claims, name);
    if (value !== undefined && !fits(value)) findings.push(error('bad-claim', `The claim ${name} must be ${wanted}.`));
  }
  const source = claimAt(claims, 'ctx.elv.src');
  if (type === 'signed-link' && source !== undefined && !(isId(source) && source.startsWith('iq__'))) {
    findings.push(error('bad-claim', 'The claim ctx.elv.src must be a content id: iq__, then base58.'));
  }
  const { iat, exp } = claims;
  if (typeof iat === 'number' && typeof exp === 'number' && exp !== 0 && exp < iat) {
    findings.push(error('bad-claim', 'The claim exp lies before iat. Both must be milliseconds since 1970.'));
  }
  return findings;
}
