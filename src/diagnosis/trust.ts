import { isAddress } from '../tokens/ethereum/address.ts';
import { readTrustedKeys } from '../tokens/jwt/keys.ts';
import type { Trust } from '../tokens/report.ts';
import { checkZauthKeys } from '../tokens/zauth/keys.ts';
import { parseUrl } from '../traffic/hosts.ts';

/** The first thing wrong with what the user vouches for, or null. It quotes no value, which could be a secret. */
export function trustProblem({ signers = [], zauthKeys, jwtKeys = [], rpcUrl }: Trust): string | null {
  if (!signers.every(isAddress)) return 'A trusted signer must be an address: 0x and 40 hex digits.';
  if (rpcUrl !== undefined && !/^https?:$/.test(parseUrl(rpcUrl)?.protocol ?? '')) {
    return 'The RPC endpoint must be a URL that starts with http:// or https://.';
  }
  const problems = [zauthKeys === undefined ? null : checkZauthKeys(zauthKeys), ...jwtKeys.map(jwtKeyProblem)];
  return problems.find((problem) => problem !== null) ?? null;
}

function jwtKeyProblem(text: string): string | null {
  return text.trim() === '' ? 'The JWT key is empty. Give a secret, PEM, JWK or JWKS.' : readTrustedKeys(text).problem;
}
