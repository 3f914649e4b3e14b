import { type ExactClaims, isEmpty } from '../claims.ts';
import { ambiguities } from '../encoding/segment.ts';
import { checksum, sameAddress } from '../ethereum/address.ts';
import { askChain, MAYBE_CONTRACT, NEEDS_RPC, NO_CONTRACT } from '../ethereum/ask-chain.ts';
import { loadFastRecover } from '../ethereum/fast-recover.ts';
import { type Recover, recoverAddress, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { timeOf } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import type { EthAuthToken } from './decode.ts';
import { claimsHash, FIELDS, fieldValue, hashUnder, METHODS, type SigningMethod } from './methods.ts';

const DRIFT_SECONDS = 5 * 60;
const YEAR_SECONDS = 365 * 24 * 60 * 60;
const WANTED = { string: 'text', int64: 'a whole number of seconds since 1970', uint64: 'a whole number below 2^64' };

/** `method` is undefined where no method is known to match; only the rules common to all then give errors. */
export function claimFindings(claims: ExactClaims, method: SigningMethod | undefined): Finding[] {
  const findings = FIELDS.filter(
    (field) => !isEmpty(claims[field.name]) && fieldValue(field, claims[field.name]) === null,
  ).map(({ name, type }) => error('bad-claim', `The claim ${name} must be ${WANTED[type]}.`));

  const signsJson = method?.name === 'ethwebtoken';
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
function unsignedClaims(claims: ExactClaims, method: SigningMethod | undefined): Finding[] {
  const isCovered = (name: string): boolean =>
    FIELDS.some(
      (field) =>
        field.name === name &&
        (!isEmpty(claims[name]) || claims[name] === null || fieldValue(field, claims[name]) !== null),
    );
  const unsigned = method?.name === 'ethwebtoken' ? [] : Object.keys(claims).filter((name) => !isCovered(name));
  const message = `The signature does not cover ${unsigned.join(', ')}: anyone can add or change that. Do not rely on it.`;
  return unsigned.length > 0 ? [warning('unsigned-claim', message)] : [];
}

type MethodCheck = SignatureCheck & { matched?: SigningMethod };

const MISMATCH = error(
  'bad-signature',
  "The signature is not by the token's address, under any of the four schemes. The token was changed after signing, or signed with another key: sign it again.",
);

/** The method under which the token's own address signed with a key. */
export function keyMethod({ exact, json, signature, address }: EthAuthToken, recover: Recover) {
  if (signature.length !== SIGNATURE_BYTES) return undefined;
  const hashOfClaims = claimsHash(exact);
  for (const method of METHODS) {
    const signer = recoverAddress(hashUnder(method, hashOfClaims, json), signature, recover);
    if (sameAddress(signer, address)) return { method, signer };
  }
  return undefined;
}

async function checkOnChain({ exact, json, signature, address }: EthAuthToken, rpcUrl: string): Promise<MethodCheck> {
  const hashes = METHODS.map((method) => hashUnder(method, claimsHash(exact), json));
  const answer = await askChain(rpcUrl, (chain) => chain.signedByContract(address, hashes, signature));
  if ('failure' in answer) return unproven('unverified', answer.failure);
  if (answer.value === 'no-contract' && signature.length !== SIGNATURE_BYTES)
    return unproven('unverified', NO_CONTRACT);
  const matched = answer.value === 'no-contract' ? undefined : METHODS[answer.value];
  if (!matched) return unproven('invalid', MISMATCH);

  const libraries = matched.personal
    ? 'ethauth.js and go-ethauth ask the contract about the bare EIP-712 digest, and so refuse it'
    : 'ethauth.js and go-ethauth ask it the same, if it is deployed';
  const findings = [
    info('scheme', `The account's contract vouches for the signature (${matched.label}). ${libraries}.`),
  ];
  return {
    signature: 'valid',
    signer: checksum(address),
    scheme: `contract account, ${matched.label}`,
    findings,
    matched,
  };
}

async function checkSignature(token: EthAuthToken, { rpcUrl }: Trust): Promise<MethodCheck> {
  const found = keyMethod(token, await loadFastRecover());
  if (found) {
    const { method, signer } = found;
    const findings = [info('scheme', `Signed as ${method.label}. ${method.acceptedBy}.`)];
    return { signature: 'valid', signer, scheme: method.label, findings, matched: method };
  }
  if (rpcUrl) return checkOnChain(token, rpcUrl);
  return token.signature.length === SIGNATURE_BYTES
    ? unproven('invalid', MISMATCH, MAYBE_CONTRACT)
    : unproven('unverified', NEEDS_RPC);
}

export async function verifyEthAuth(token: EthAuthToken, trust: Trust): Promise<Verified> {
  const check: MethodCheck = uncheckable(token) ?? (await checkSignature(token, trust));
  const times = {
    issued: timeOf(token.exact.iat, 'seconds') || null,
    expires: timeOf(token.exact.exp, 'seconds') || null,
  };
  const { exact, json, damage } = token;
  const verified = {
    ...conclude(token, check, times, claimFindings(exact, check.matched)),
    driftMs: DRIFT_SECONDS * 1000,
  };
  return withDoubts(
    verified,
    damage ? [] : [...unsignedClaims(exact, check.matched), ...ambiguities('claims', json, exact)],
  );
}
