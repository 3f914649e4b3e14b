import { type ExactClaims, isEmpty } from '../claims.ts';
import type { Finding } from '../report.ts';
import { timeOf } from '../time.ts';
import { error, warning } from '../verdict.ts';
import type { Scheme } from './schemes.ts';
import { FIELDS, fieldValue } from './typed-data.ts';

export const DRIFT_SECONDS = 5 * 60;
const YEAR_SECONDS = 365 * 24 * 60 * 60;
const WANTED = { string: 'text', int64: 'a whole number of seconds since 1970', uint64: 'a whole number below 2^64' };

/** `scheme` is undefined where no scheme is known to match; only the rules common to all then give errors. */
export function claimFindings(claims: ExactClaims, scheme: Scheme | undefined): Finding[] {
  const findings = FIELDS.filter(
    (field) => !isEmpty(claims[field.name]) && fieldValue(field, claims[field.name]) === null,
  ).map(({ name, type }) => error('bad-claim', `The claim ${name} must be ${WANTED[type]}.`));

  const signsJson = scheme?.name === 'ethwebtoken';
  for (const name of signsJson ? ['iat', 'exp'] : ['exp']) {
    if (isEmpty(claims[name]))
      findings.push(error('claim-missing', `The claim ${name} is missing. Sign it again with one.`));
  }
  const [issued, expires] = [claims.iat, claims.exp].map((time) => timeOf(time, 'seconds'));
  if (issued && expires && (expires - issued) / 1000 > YEAR_SECONDS + DRIFT_SECONDS) {
    findings.push(
      warning('long-life', 'The token lives longer than the year that its libraries allow. Shorten its life.'),
    );
  }
  if (signsJson) return findings;

  const lacking = ['app', 'v'].filter((name) => isEmpty(claims[name]));
  if (lacking.length > 0) {
    findings.push(warning('claim-missing', `ETHAuth servers expect ${lacking.join(' and ')}. Add that to the claims.`));
  }
  if (!isEmpty(claims.v) && claims.v !== '1') {
    findings.push(warning('bad-claim', 'The claim v should be "1", the only version of ETHAuth.'));
  }
  return findings;
}

/** The EIP-712 digest has a fixed list of claims, and leaves out an empty one, even of the wrong type. */
export function unsignedClaims(claims: ExactClaims, scheme: Scheme | undefined): Finding[] {
  const isCovered = (name: string): boolean =>
    FIELDS.some(
      (field) =>
        field.name === name &&
        (!isEmpty(claims[name]) || claims[name] === null || fieldValue(field, claims[name]) !== null),
    );
  const unsigned = scheme?.name === 'ethwebtoken' ? [] : Object.keys(claims).filter((name) => !isCovered(name));
  const message = `The signature does not cover ${unsigned.join(', ')}: anyone can add or change that. Do not rely on it.`;
  return unsigned.length > 0 ? [warning('unsigned-claim', message)] : [];
}
