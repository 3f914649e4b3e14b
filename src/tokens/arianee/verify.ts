import type { ExactClaims } from '../claims.ts';
import { ambiguities } from '../encoding/segment.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { isAddress } from '../ethereum/address.ts';
import { askChain } from '../ethereum/ask-chain.ts';
import { loadFastRecover } from '../ethereum/fast-recover.ts';
import { personalHash, type Recover, recoverAddress } from '../ethereum/signature.ts';
import { checkNamedSigner, checkTrustedSigner } from '../ethereum/signer.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { timeOf, timesThatAreNoNumbers } from '../time.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, warning, withDoubts } from '../verdict.ts';
import type { ArianeeToken } from './decode.ts';

const NEEDS_RPC = warning(
  'needs-rpc',
  'The issuer is a name, not an address. Give an Ethereum RPC endpoint to resolve it, or trust the signer.',
);
const UNRESOLVED = warning(
  'name-unresolved',
  "The issuer's name has no address on the endpoint's chain; off-chain gateways are not asked. Check the chain, or trust the signer.",
);

const isName = (iss: unknown): iss is string =>
  typeof iss === 'string' && /^[^\s/:@]{3,255}$/.test(iss) && iss.includes('.');

export function signerOf({ segments, signature }: ArianeeToken, prefix: string, recover: Recover): string | null {
  return recoverAddress(personalHash(encodeUtf8(`${prefix}${segments[0]}.${segments[1]}`)), signature, recover);
}

/** The issuer's address, or why there is none. */
async function issuerOf({ iss }: ExactClaims, { rpcUrl }: Trust): Promise<string | Finding> {
  if (!isName(iss)) return isAddress(iss) ? iss : '';
  if (!rpcUrl) return NEEDS_RPC;
  const answer = await askChain(rpcUrl, (chain) => chain.resolveName(iss));
  return 'failure' in answer ? answer.failure : (answer.value ?? UNRESOLVED);
}

export function claimFindings(claims: ExactClaims): Finding[] {
  const findings = timesThatAreNoNumbers(claims, ['iat', 'nbf', 'exp']);
  if (!isAddress(claims.iss) && !isName(claims.iss)) {
    findings.push(error('bad-claim', "The claim iss must be the signer's address, or its ENS or DNS name."));
  }
  if (claims.exp === undefined) {
    findings.push(
      warning('claim-missing', "The token has no exp, and Arianee's library refuses it. Sign it again with one."),
    );
  }
  return findings;
}

/** Also tells whether the text before the header turned out to be no part of the token. */
async function checkSignature(token: ArianeeToken, trust: Trust): Promise<SignatureCheck & { bare?: boolean }> {
  const recover = await loadFastRecover();
  const issuer = await issuerOf(token.exact, trust);
  const proveSigner = (signer: string | null): SignatureCheck =>
    typeof issuer === 'string' ? checkNamedSigner(signer, issuer, 'iss') : checkTrustedSigner(signer, trust, issuer);

  const whole = proveSigner(signerOf(token, token.prefix, recover));
  if (token.prefix === '') return whole;
  if (whole.signature === 'valid') {
    return {
      ...whole,
      findings: [info('signed-prefix', 'The text before the header is signed too. Send it with the token.')],
    };
  }
  const bare = proveSigner(signerOf(token, '', recover));
  return bare.signature === 'valid' ? { ...bare, bare: true } : whole;
}

export async function verifyArianee(token: ArianeeToken, trust: Trust): Promise<Verified> {
  const check = uncheckable(token) ?? { ...(await checkSignature(token, trust)), scheme: 'personal signature' };
  const raw = 'bare' in check ? token.raw.slice(token.prefix.length) : token.raw;
  const [issued = null, from, expires = null] = ['iat', 'nbf', 'exp'].map((name) =>
    timeOf(token.exact[name], 'either'),
  );
  const verified = conclude(token, check, { issued, expires, from: from ?? issued }, claimFindings(token.exact));
  const doubts = token.damage ? [] : ambiguities('claims', token.json, token.exact);
  return withDoubts({ ...verified, raw, endIsExclusive: true }, doubts);
}
