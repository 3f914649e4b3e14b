import type { Finding, Trust } from '../report.ts';
import { error, type SignatureCheck } from '../verdict.ts';
import { sameAddress } from './address.ts';

const NO_SIGNER: SignatureCheck = {
  signature: 'invalid',
  signer: null,
  findings: [error('bad-signature', 'The signature is not one that any key could make. Get the token again.')],
};

/** For a token that names its signer in `claim`. Trusting another signer does not make the claim true. */
export function checkNamedSigner(signer: string | null, named: unknown, claim: string): SignatureCheck {
  if (!signer) return NO_SIGNER;
  if (sameAddress(signer, named)) return { signature: 'valid', signer, findings: [] };
  const message =
    `The signature recovers to ${signer}, not to the token's ${claim}. ` +
    'The token was changed after signing, or signed with another key: sign it again.';
  return { signature: 'invalid', signer, findings: [error('bad-signature', message)] };
}

/** For a token that does not name its signer. Any signature recovers to some address, so that alone proves nothing. */
export function checkTrustedSigner(
  signer: string | null,
  trust: Pick<Trust, 'signers'>,
  otherwise: Finding,
): SignatureCheck {
  if (!signer) return NO_SIGNER;
  return trust.signers?.some((trusted) => sameAddress(trusted, signer))
    ? { signature: 'valid', signer, findings: [] }
    : { signature: 'unverified', signer, findings: [otherwise] };
}
