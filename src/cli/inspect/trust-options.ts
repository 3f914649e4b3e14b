import type { Trust } from '../../tokens/report.ts';
import {
  checkAudience,
  checkIssuer,
  checkJwksUrl,
  checkJwtKey,
  checkRpcUrl,
  checkSigner,
  checkZauthKeys,
} from '../../tokens/trust.ts';
import { readFlagFile, readKeyFlag } from '../flag-file.ts';
import { UsageError } from '../usage-error.ts';

export interface TrustOptions {
  trust?: string[];
  zauthKeys?: string;
  jwtKey?: string[];
  rpc?: string;
  issuer?: string[];
  jwksUrl?: string[];
  audience?: string[];
}

type Check = (text: string) => string | null;

/** Each option is checked on its own, so that an error can name it. */
export async function readTrust(options: TrustOptions): Promise<Trust> {
  const { trust = [], zauthKeys, jwtKey = [], rpc, issuer = [], jwksUrl = [], audience = [] } = options;
  const signers = trust.flatMap((list) => list.split(',')).map((text) => checked('--trust', text.trim(), checkSigner));
  return {
    signers,
    issuers: issuer.map((url) => checked('--issuer', url, checkIssuer)),
    jwksUrls: jwksUrl.map((url) => checked('--jwks-url', url, checkJwksUrl)),
    audiences: audience.map((text) => checked('--audience', text, checkAudience)),
    jwtKeys: await Promise.all(jwtKey.map((path) => checkedFile('--jwt-key', path, checkJwtKey, readKeyFlag))),
    ...(rpc !== undefined && { rpcUrl: checked('--rpc', rpc, checkRpcUrl) }),
    ...(zauthKeys !== undefined && { zauthKeys: await checkedFile('--zauth-keys', zauthKeys, checkZauthKeys) }),
  };
}

function checkedFile(option: string, path: string, check: Check, read = readFlagFile): Promise<string> {
  return read(option, path, (text) => checked(`${option} ${path}`, text, check));
}

function checked(option: string, text: string, check: Check): string {
  const problem = check(text);
  if (problem) throw new UsageError(`${option}: ${problem}`);
  return text;
}
