import { checksum, isAddress } from './ethereum/address.ts';
import { checkIssuer, checkJwksUrl } from './issuer/address.ts';
import { readTrustedKeys } from './key/file.ts';
import type { Trust } from './report.ts';
import { checkZauthKeys } from './zauth/keys.ts';

// Each check gives the problem and the way out, or null. None repeats what it was given, which may be a secret.

export { checkIssuer, checkJwksUrl, checkZauthKeys };

export function checkSigner(text: string): string | null {
  if (/^(?:0x)?[0-9a-f]{64}$/i.test(text)) return "This looks like a private key. Give the signer's address.";
  if (!isAddress(text)) return 'A signer must be an address: 0x and 40 hex digits.';
  const digits = text.slice(2);
  const isMixedCase = /[a-f]/.test(digits) && /[A-F]/.test(digits);
  return isMixedCase && checksum(text).slice(2) !== digits
    ? `The address ${text} fails its checksum, so it may have a typing error. Copy it again.`
    : null;
}

export const checkJwtKey = (text: string): string | null => readTrustedKeys(text).problem;

export function checkRpcUrl(text: string): string | null {
  const protocol = URL.canParse(text) ? new URL(text).protocol : '';
  return protocol === 'https:' || protocol === 'http:'
    ? null
    : 'The RPC endpoint must be a whole URL that starts with https:// or http://.';
}

export const checkAudience = (text: string): string | null =>
  text.trim() === '' ? "The audience is empty. Give it as it stands in the token's aud." : null;

const LISTS = ['issuers', 'approvedIssuers', 'jwksUrls', 'audiences'] as const;

/** The first problem in any field. An empty `zauthKeys` or `rpcUrl` counts as none given. */
export function checkTrust(trust: Trust): string | null {
  const { signers = [], zauthKeys = '', jwtKeys = [], rpcUrl = '' } = trust;
  const { issuers = [], approvedIssuers = [], jwksUrls = [], audiences = [] } = trust;
  // A string in place of a list would match any part of itself.
  const isList = (value: unknown = []): boolean =>
    Array.isArray(value) && value.every((one) => typeof one === 'string');
  const notList = LISTS.find((name) => !isList(trust[name]));
  if (notList) return `The option trust.${notList} must be an array of strings.`;
  const numbered = (what: string, problems: (string | null)[]): (string | null)[] =>
    problems.map((problem, index) => problem && (problems.length > 1 ? `${what} ${index + 1}: ${problem}` : problem));
  const problems = [
    ...numbered('Signer', signers.map(checkSigner)),
    zauthKeys.trim() === '' ? null : checkZauthKeys(zauthKeys),
    ...numbered('JWT key', jwtKeys.map(checkJwtKey)),
    rpcUrl === '' ? null : checkRpcUrl(rpcUrl),
    ...numbered('Issuer', [...issuers, ...approvedIssuers].map(checkIssuer)),
    ...numbered('Key set', jwksUrls.map(checkJwksUrl)),
    ...numbered('Audience', audiences.map(checkAudience)),
  ];
  return problems.find((problem) => problem !== null) ?? null;
}
