import { keccak_256 } from '@noble/hashes/sha3.js';
import { toReportClaims } from '../claims.ts';
import { sameAddress } from '../ethereum/address.ts';
import { nobleRecover, personalHash, type Recover, recoverAddress } from '../ethereum/signature.ts';
import { proveNamed, proveTrusted } from '../ethereum/signer.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning } from '../verdict.ts';
import { decodeEat } from './decode.ts';
import { brokenRules, claimAt } from './rules.ts';
import type { EatSignature, EatToken } from './token.ts';
import { clientsOf, lockRemarks, wrapperRemarks } from './wrapping.ts';

type Signers = Pick<Trust, 'signers'>;

const KEY_SERVER = info(
  'signer-unknown',
  "A key server signs this token, and the token does not name it. If the signer is your key server's, trust that address.",
);
const LONE_CONFIRMATION = info(
  'signer-unknown',
  'A confirmation proves something only beside the access token that names its key. Inspect the whole request.',
);
const NOT_NAMED = warning(
  'signer-unknown',
  'The token does not name the address that signed it. If you know the signer, trust that address.',
);
/** Times this small are in 1973 at the latest, read as milliseconds. */
const LEAST_MILLISECONDS = 1e11;

export const hashOf = ({ message, personal }: EatSignature): Uint8Array =>
  personal ? personalHash(message) : keccak_256(message);

export function signerOf({ signature, damage }: EatToken, recover: Recover): string | null {
  if (!signature || damage) return null;
  return recoverAddress(hashOf(signature), signature.bytes, recover);
}

function prove(token: EatToken, signer: string | null, clients: readonly string[], trust: Signers): SignatureCheck {
  if (!token.signature) return unproven('none');
  if (token.type === 'state-channel') return proveTrusted(signer, trust, KEY_SERVER);
  const adr = claimAt(token.exact, 'adr');
  if (token.type === 'confirmation' && (adr === undefined || sameAddress(adr, signer))) {
    return proveTrusted(signer, trust, LONE_CONFIRMATION);
  }
  if (
    token.form === 'legacy-signed' &&
    [...clients, token.embedded?.exact.adr].some((one) => sameAddress(one, signer))
  ) {
    return proveNamed(signer, signer, 'adr');
  }
  const mustBeNamed = adr !== undefined || (token.form === 'legacy-json' && token.type !== 'editor-signed');
  return mustBeNamed ? proveNamed(signer, adr, 'adr') : proveTrusted(signer, trust, NOT_NAMED);
}

function remarks({ type, form, prefix, exact, signature }: EatToken): Finding[] {
  const findings = type === 'unknown' ? [] : brokenRules(type, exact, signature !== null);
  const unknown = (['type', 'signature', 'encoding'] as const).filter((part) => prefix?.[part] === 'unknown');
  if (unknown.length > 0) {
    const message = `The prefix ${prefix?.text} gives the token's ${unknown.join(' and ')} as unknown, so no server accepts it. Check what made it.`;
    return [error('unknown-prefix', message)];
  }
  if ([exact.iat, exact.exp].some((time) => typeof time === 'number' && time > 0 && time < LEAST_MILLISECONDS)) {
    findings.push(
      warning('time-unit', 'A time looks like seconds, but an EAT counts milliseconds. Multiply it by 1000.'),
    );
  }
  const unsigned = form === 'auth-sig' ? ['ctx', 'tx_required'].filter((name) => name in exact) : [];
  if (unsigned.length > 0) {
    findings.push(
      warning('unsigned-claim', `The key server's signature omits ${unsigned.join(' and ')}. Do not rely on that.`),
    );
  }
  return findings;
}

/** A legacy token whose two signatures are by one key is no client token, but an editor's own grant. */
function asEditorSigned(token: EatToken, grant: EatToken, signer: string): EatToken {
  const { adr, ...own } = token.exact;
  const exact = { ...grant.exact, ...own, ...(sameAddress(adr, signer) && { adr: signer }) };
  return { ...token, type: 'editor-signed', exact, claims: toReportClaims(exact), embedded: null };
}

export function verifyDecodedEat(read: EatToken, trust: Signers, recover: Recover): Verified {
  const signer = signerOf(read, recover);
  const inner = read.embedded && verifyDecodedEat(read.embedded, trust, recover);
  const isEditors = read.form === 'legacy-json' && signer !== null && signer === inner?.signer;
  const token = isEditors && read.embedded ? asEditorSigned(read, read.embedded, signer) : read;

  const clients = token.embedded ? clientsOf(token.embedded, inner?.signer ?? null) : [];
  const scheme = token.signature?.personal ? 'personal signature' : 'ES256K';
  const proof = uncheckable(token) ?? { ...prove(token, signer, clients, trust), ...(token.signature && { scheme }) };
  const [issued = null, expires = null] = [token.exact.iat, token.exact.exp].map((time) =>
    typeof time === 'number' && time !== 0 ? time : null,
  );
  const findings = [...remarks(token), ...lockRemarks(token), ...wrapperRemarks(token, clients)];
  return { ...conclude(token, proof, { issued, expires }, findings), embedded: isEditors ? null : inner };
}

/** Null if the text is no EAT. Never throws. */
export function verifyEat(text: string, trust: Signers = {}, recover: Recover = nobleRecover): Verified | null {
  const token = decodeEat(text);
  return token && verifyDecodedEat(token, trust, recover);
}
