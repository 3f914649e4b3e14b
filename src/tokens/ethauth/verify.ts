import { ambiguities } from '../encoding/segment.ts';
import { checksum, sameAddress } from '../ethereum/address.ts';
import { askChain } from '../ethereum/ask-chain.ts';
import { loadFastRecover } from '../ethereum/fast-recover.ts';
import { type Recover, recoverAddress, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import type { Trust, Verified } from '../report.ts';
import { timeOf } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning, withDoubts } from '../verdict.ts';
import type { EthAuthToken } from './decode.ts';
import { claimFindings, DRIFT_SECONDS, unsignedClaims } from './rules.ts';
import { SCHEMES, type Scheme, schemeHash } from './schemes.ts';
import { claimsHash } from './typed-data.ts';

type SchemeProof = SignatureCheck & { matched?: Scheme };

const MISMATCH = error(
  'bad-signature',
  "The signature is not by the token's address, under any of the four schemes. The token was changed after signing, or signed with another key: sign it again.",
);
const MAYBE_CONTRACT = info(
  'needs-rpc',
  'A contract account could still have signed it. Give an RPC endpoint for its chain to rule that out.',
);
const NEEDS_RPC = warning(
  'needs-rpc',
  "The signature is not a key's 65 bytes, so it is a contract account's, or cut short. Give an RPC endpoint for the account's chain to check it.",
);
const NO_CONTRACT = warning(
  'no-contract',
  "The signature is not a key's 65 bytes, and the endpoint's chain has no contract at this address, nor a factory to make one. Check that it is the account's chain.",
);

/** The scheme under which the token's own address signed with a key. */
export function keyScheme({ exact, json, signature, address }: EthAuthToken, recover: Recover) {
  if (signature.length !== SIGNATURE_BYTES) return undefined;
  const hashOfClaims = claimsHash(exact);
  for (const scheme of SCHEMES) {
    const signer = recoverAddress(schemeHash(scheme, hashOfClaims, json), signature, recover);
    if (sameAddress(signer, address)) return { scheme, signer };
  }
  return undefined;
}

async function proveOnChain({ exact, json, signature, address }: EthAuthToken, rpcUrl: string): Promise<SchemeProof> {
  const hashes = SCHEMES.map((scheme) => schemeHash(scheme, claimsHash(exact), json));
  const answer = await askChain(rpcUrl, (chain) => chain.signedByContract(address, hashes, signature));
  if ('failure' in answer) return unproven('unverified', answer.failure);
  if (answer.value === 'no-contract' && signature.length !== SIGNATURE_BYTES)
    return unproven('unverified', NO_CONTRACT);
  const matched = answer.value === 'no-contract' ? undefined : SCHEMES[answer.value];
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

async function prove(token: EthAuthToken, { rpcUrl }: Trust): Promise<SchemeProof> {
  const found = keyScheme(token, await loadFastRecover());
  if (found) {
    const { scheme, signer } = found;
    const findings = [info('scheme', `Signed as ${scheme.label}. ${scheme.acceptedBy}.`)];
    return { signature: 'valid', signer, scheme: scheme.label, findings, matched: scheme };
  }
  if (rpcUrl) return proveOnChain(token, rpcUrl);
  return token.signature.length === SIGNATURE_BYTES
    ? unproven('invalid', MISMATCH, MAYBE_CONTRACT)
    : unproven('unverified', NEEDS_RPC);
}

export async function verifyEthAuth(token: EthAuthToken, trust: Trust): Promise<Verified> {
  const proof: SchemeProof = uncheckable(token) ?? (await prove(token, trust));
  const times = {
    issued: timeOf(token.exact.iat, 'seconds') || null,
    expires: timeOf(token.exact.exp, 'seconds') || null,
  };
  const { exact, json, damage } = token;
  const verified = {
    ...conclude(token, proof, times, claimFindings(exact, proof.matched)),
    driftMs: DRIFT_SECONDS * 1000,
  };
  return withDoubts(
    verified,
    damage ? [] : [...unsignedClaims(exact, proof.matched), ...ambiguities('claims', json, exact)],
  );
}
