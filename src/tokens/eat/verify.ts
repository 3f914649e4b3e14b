import { keccak_256 } from '@noble/hashes/sha3.js';
import { toReportClaims } from '../claims.ts';
import { addressFromBytes, isAddress, sameAddress } from '../ethereum/address.ts';
import { nobleRecover, personalHash, type Recover, recoverAddress } from '../ethereum/signature.ts';
import { checkNamedSigner, checkTrustedSigner } from '../ethereum/signer.ts';
import type { Finding, Trust, Verified } from '../report.ts';
import { conclude, error, info, type SignatureCheck, uncheckable, unproven, warning } from '../verdict.ts';
import { decodeEat } from './decode.ts';
import { brokenRules, claimAt } from './rules.ts';
import type { EatSignature, EatToken } from './token.ts';
import { ID_CLAIMS, idToBytes, isId } from './wire.ts';

// What the inspector says of a token that stands around another, and of a lock that a server would not see.

const ADDRESS_BYTES = 20;
/** The only types for which Eluvio's Go library asks for a confirmation. */
const LOCKABLE = ['client-signed', 'editor-signed'];

/** A subject that is an address: as hex, or as a user's id. */
function addressIn(sub: unknown): string | null {
  if (typeof sub !== 'string') return null;
  const id = sub.startsWith('iusr') ? idToBytes(sub).subarray(1) : null;
  if (id?.length === ADDRESS_BYTES) return addressFromBytes(id);
  const hex = sub.replace(/^(?:0x)?/i, '0x');
  return isAddress(hex) ? hex : null;
}

/**
 * The addresses to which an embedded token was issued; none when it names its client in another way. Eluvio's Go
 * library puts the client in sub and the issuer in adr, and older state-channel tokens have the client in adr.
 */
function clientsOf({ exact }: EatToken, issuer: string | null): string[] {
  const adr = claimAt(exact, 'adr');
  return [addressIn(exact.sub), sameAddress(adr, issuer) ? null : adr].filter(isAddress);
}

const innermost = (token: EatToken): EatToken => (token.embedded ? innermost(token.embedded) : token);

function namesKey({ exact }: EatToken): boolean {
  return claimAt(exact, 'cnf.aek') !== undefined || claimAt(exact, 'cnf.pek') !== undefined;
}

function lockRemarks(token: EatToken): Finding[] {
  const { type, embedded } = token;
  const ignored = (message: string): Finding[] => [warning('cnf-ignored', message)];
  if (embedded && namesKey(token)) {
    return ignored(
      "Anyone can write a client token's own cnf, so it locks nothing. Have the issuer put cnf in its token.",
    );
  }
  if (embedded && namesKey(embedded) && LOCKABLE.includes(embedded.type)) {
    return ignored("Eluvio's Go library does not look at the cnf of an embedded token. Send that token bare.");
  }
  if (!namesKey(token) || [...LOCKABLE, 'confirmation', 'unknown'].includes(type)) return [];
  return ignored(
    `Eluvio's Go library takes no confirmation for type ${type}, so cnf locks nothing there. Use client-signed or editor-signed.`,
  );
}

function wrapperRemarks(token: EatToken, clients: readonly string[]): Finding[] {
  const { exact, embedded, signature, wrapper } = token;
  const findings: Finding[] = [];
  if (embedded && signature?.personal) {
    const message = 'A personal signature does not cover the embedded token, which could be swapped. Sign with ES256K.';
    findings.push(warning('unsigned-claim', message));
  }
  const adr = claimAt(exact, 'adr');
  if (isAddress(adr) && clients.length > 0 && !clients.some((client) => sameAddress(client, adr))) {
    const message = "The embedded token was issued to another address. Sign with that client's key.";
    findings.push(warning('other-client', message));
  }

  const issued = innermost(token).exact;
  const differing = ID_CLAIMS.filter((name) => embedded && isId(exact[name]) && exact[name] !== issued[name]);
  // A qid/tok wrapper is the usual way to say which content a token with no qid is being used for.
  if (wrapper && isId(issued.qid) && wrapper.qid !== issued.qid && !differing.includes('qid')) differing.push('qid');
  if (differing.length > 0) {
    const message = `The wrapper and the token inside it differ in ${differing.join(', ')}. Anyone can write a wrapper: rely only on the token inside.`;
    findings.push(warning('wrapper-differs', message));
  }
  if (wrapper) findings.push(info('wrapped', `The token came in a wrapper for ${wrapper.qid}, which is not signed.`));
  return findings;
}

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

function checkSignature(
  token: EatToken,
  signer: string | null,
  clients: readonly string[],
  trust: Signers,
): SignatureCheck {
  if (!token.signature) return unproven('none');
  if (token.type === 'state-channel') return checkTrustedSigner(signer, trust, KEY_SERVER);
  const adr = claimAt(token.exact, 'adr');
  if (token.type === 'confirmation' && (adr === undefined || sameAddress(adr, signer))) {
    return checkTrustedSigner(signer, trust, LONE_CONFIRMATION);
  }
  if (
    token.form === 'legacy-signed' &&
    [...clients, token.embedded?.exact.adr].some((one) => sameAddress(one, signer))
  ) {
    return checkNamedSigner(signer, signer, 'adr');
  }
  const mustBeNamed = adr !== undefined || (token.form === 'legacy-json' && token.type !== 'editor-signed');
  return mustBeNamed ? checkNamedSigner(signer, adr, 'adr') : checkTrustedSigner(signer, trust, NOT_NAMED);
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
  const check = uncheckable(token) ?? {
    ...checkSignature(token, signer, clients, trust),
    ...(token.signature && { scheme }),
  };
  const [issued = null, expires = null] = [token.exact.iat, token.exact.exp].map((time) =>
    typeof time === 'number' && time !== 0 ? time : null,
  );
  const findings = [...remarks(token), ...lockRemarks(token), ...wrapperRemarks(token, clients)];
  return { ...conclude(token, check, { issued, expires }, findings), embedded: isEditors ? null : inner };
}

/** Null if the text is no EAT. Never throws. */
export function verifyEat(text: string, trust: Signers = {}, recover: Recover = nobleRecover): Verified | null {
  const token = decodeEat(text);
  return token && verifyDecodedEat(token, trust, recover);
}
