import type { ExactClaims } from '../claims.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { checksum, isAddress, sameAddress } from '../ethereum/address.ts';
import { askChain, MAYBE_CONTRACT, NEEDS_RPC, NO_CONTRACT } from '../ethereum/ask-chain.ts';
import { loadFastRecover } from '../ethereum/fast-recover.ts';
import { personalHash, recoverAddress, SIGNATURE_BYTES } from '../ethereum/signature.ts';
import type { CarryingRequest } from '../format.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { timeOf } from '../time.ts';
import { conclude, error, type SignatureCheck, uncheckable, unproven, warning } from '../verdict.ts';
import type { SiweToken } from './decode.ts';

const MISMATCH = error(
  'bad-signature',
  "The signature is not by the message's address. The message was changed after signing, if only in its white space, or signed with another key: sign it again.",
);

/** Sound enough for viem, but not for every library. */
function oddities({ address, statement }: ExactClaims): Finding[] {
  const findings: Finding[] = [];
  if (isAddress(address) && address !== checksum(address)) {
    const message = `The address is not in its checksum form (EIP-55), which siwe demands. Write it as ${checksum(address)}.`;
    findings.push(warning('bad-claim', message));
  }
  if (typeof statement === 'string' && /[^ -~]|["%<>\\^`{|}]/.test(statement)) {
    const message =
      'The statement has a character that a URI may not have, and strict parsers refuse it. Keep to plain ASCII.';
    findings.push(warning('bad-claim', message));
  }
  return findings;
}

/** EIP-2098 keeps the recovery bit in the top bit of s. */
function expanded(signature: Uint8Array): Uint8Array {
  if (signature.length !== SIGNATURE_BYTES - 1) return signature;
  const top = signature[32] ?? 0;
  return Uint8Array.of(...signature.with(32, top & 0x7f), top >> 7);
}

async function checkSignature({ message, signature, exact }: SiweToken, { rpcUrl }: Trust): Promise<SignatureCheck> {
  const [address, hash] = [String(exact.address), personalHash(encodeUtf8(message))];
  const signer = recoverAddress(hash, expanded(signature), await loadFastRecover());
  if (sameAddress(signer, address)) return { signature: 'valid', signer, scheme: 'personal signature', findings: [] };
  const mayBeKeys = signature.length === SIGNATURE_BYTES;
  if (!rpcUrl) return mayBeKeys ? unproven('invalid', MISMATCH, MAYBE_CONTRACT) : unproven('unverified', NEEDS_RPC);

  // The same address can be another contract on another chain, so only the message's own chain counts.
  const answer = await askChain(rpcUrl, async (chain) => {
    const id = await chain.id();
    return { id, vouched: id === exact.chainId ? await chain.signedByContract(address, [hash], signature) : null };
  });
  if ('failure' in answer) return unproven('unverified', answer.failure);
  const { id, vouched } = answer.value;
  if (vouched === 0) return { signature: 'valid', signer: checksum(address), scheme: 'contract account', findings: [] };
  if (vouched === null) {
    const problem = `The message is for chain ${exact.chainId}, but the RPC endpoint is for chain ${id}, so no contract account was asked. Give an endpoint for chain ${exact.chainId}.`;
    const elsewhere = warning('wrong-chain', problem);
    return mayBeKeys ? unproven('invalid', MISMATCH, elsewhere) : unproven('unverified', elsewhere);
  }
  return vouched === 'no-contract' && !mayBeKeys ? unproven('unverified', NO_CONTRACT) : unproven('invalid', MISMATCH);
}

export async function verifySiwe(token: SiweToken, trust: Trust): Promise<Verified> {
  const { issuedAt, expirationTime, notBefore } = token.exact;
  const times = {
    issued: timeOf(issuedAt, 'iso'),
    expires: timeOf(expirationTime, 'iso'),
    from: timeOf(notBefore, 'iso'),
  };
  const check = uncheckable(token) ?? (await checkSignature(token, trust));
  return { ...conclude(token, check, times, oddities(token.exact)), endIsExclusive: true };
}

const parsed = (text: string | undefined): URL | null => (text && URL.canParse(text) ? new URL(text) : null);

/** A message for one site that is sent from another is misconfigured, or was phished. */
export function checkDomain({ exact: { scheme, domain } }: SiweToken, { url, header }: CarryingRequest): Finding[] {
  const page = parsed(header('origin')) ?? parsed(header('referer'));
  const from = page ?? url;
  // Most messages name no scheme, also on a developer's plain HTTP.
  const named = parsed(`${(page && scheme) || from.protocol.slice(0, -1)}://${domain}`);
  // Where no page is known, the server may well be the site's API, on a subdomain or another port.
  const fits = page
    ? named?.protocol === page.protocol && named.host === page.host
    : named && `.${url.hostname}`.endsWith(`.${named.hostname}`);
  if (fits) return [];
  const site = `${scheme ? `${scheme}://` : ''}${domain}`.slice(0, 200);
  const message = `The SIWE message is for ${site}, but the request ${page ? 'comes from' : 'goes to'} ${from.origin}. Put the site's own host in its domain.`;
  return [warning('origin-mismatch', message)];
}
