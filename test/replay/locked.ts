import { signConfirmation } from '../../src/schemes/app-lock/confirmation.ts';
import { addressOf, generateKey } from '../../src/tokens/ethereum/address.ts';
import type { HttpRequest } from '../../src/traffic/exchange.ts';
import { writeHar } from '../../src/traffic/write/har.ts';
import { accessToken } from '../support/tokens.ts';

export const ALL_VARIATIONS = [
  'fresh',
  'no-confirmation',
  'stale-confirmation',
  'wrong-key',
  'tampered',
  'expired',
  'no-token',
];

/** The variations that catch each of the demo's faulty gates. */
export const CAUGHT_BY = {
  'ignores-confirmation': ['no-confirmation', 'stale-confirmation', 'wrong-key'],
  'ignores-age': ['stale-confirmation'],
  'ignores-signer': ['wrong-key'],
  'ignores-signature': ['tampered'],
  'ignores-expiry': ['expired'],
};

/** The faulty gates that only an audit catches: what each guards, its name, and the variation. */
export const AUDIT_CAUGHT_BY = [
  ['clip', 'trusts-anyone', 'untrusted-signer'],
  ['clip', 'trusts-wrapper', 'wrapped-lock'],
  ['clip', 'ignores-start', 'not-yet-valid'],
  ['api', 'allows-alg-none', 'alg-none'],
  ['api', 'confuses-keys', 'key-confusion'],
  ['api', 'trusts-header-key', 'embedded-key'],
  ['api', 'ignores-audience', 'wrong-audience'],
  ['api', 'ignores-issuer', 'wrong-issuer'],
  ['api', 'ignores-proof-reuse', 'proof-reused'],
  ['api', 'ignores-proof-url', 'proof-wrong-url'],
  ['api', 'ignores-proof-method', 'proof-wrong-method'],
];

export const WEEKS_AGO = Date.now() - 21 * 86_400_000;

export const hexOf = (key: Uint8Array) => `0x${Buffer.from(key).toString('hex')}\n`;
export const harOf = (...requests: HttpRequest[]) =>
  writeHar(requests.map((request) => ({ request, response: null, sentAt: null, messages: [] })));

/** An app-locked token and its confirmation, as a capture of that time would hold them. */
export function lockedPair(issuedAt = WEEKS_AGO, confirmedAt = issuedAt) {
  const key = generateKey();
  const token = accessToken({ iat: issuedAt, exp: issuedAt + 3_600_000, cnf: { aek: addressOf(key) } });
  return { key, token, confirmation: signConfirmation(key, confirmedAt, 300_000) };
}

export const failed = (results) => results.filter(({ passed }) => !passed).map(({ variation }) => variation);
