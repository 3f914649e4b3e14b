// What the inspector says of a token that stands around another, and of a lock that a server would not see.
import { addressFromBytes, isAddress, sameAddress } from '../ethereum/address.ts';
import type { Finding } from '../report.ts';
import { info, warning } from '../verdict.ts';
import { idToBytes, isId } from './ids.ts';
import { claimAt } from './rules.ts';
import type { EatToken } from './token.ts';
import { ID_CLAIMS } from './wire.ts';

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
export function clientsOf({ exact }: EatToken, issuer: string | null): string[] {
  const adr = claimAt(exact, 'adr');
  return [addressIn(exact.sub), sameAddress(adr, issuer) ? null : adr].filter(isAddress);
}

const innermost = (token: EatToken): EatToken => (token.embedded ? innermost(token.embedded) : token);

function namesKey({ exact }: EatToken): boolean {
  return claimAt(exact, 'cnf.aek') !== undefined || claimAt(exact, 'cnf.pek') !== undefined;
}

export function lockRemarks(token: EatToken): Finding[] {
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

export function wrapperRemarks(token: EatToken, clients: readonly string[]): Finding[] {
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
