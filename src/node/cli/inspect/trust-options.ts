import { trustProblem } from '../../../diagnosis/trust.ts';
import type { Trust } from '../../../tokens/report.ts';
import { readTextFile } from '../read-file.ts';
import { UsageError } from '../usage-error.ts';

export interface TrustOptions {
  trust?: string[];
  zauthKeys?: string;
  jwtKey?: string[];
  rpc?: string;
}

/** Each option is checked on its own, so that an error can name it. */
export async function readTrust({ trust = [], zauthKeys, jwtKey = [], rpc }: TrustOptions): Promise<Trust> {
  const jwtKeys: string[] = [];
  for (const path of jwtKey)
    jwtKeys.push(...checked(`--jwt-key ${path}`, { jwtKeys: [await readTextFile(path)] }).jwtKeys);
  return {
    jwtKeys,
    ...checked('--trust', { signers: trust.flatMap((list) => list.trim().split(/\s*,\s*/)) }),
    ...(rpc !== undefined && checked('--rpc', { rpcUrl: rpc })),
    ...(zauthKeys !== undefined && checked(`--zauth-keys ${zauthKeys}`, { zauthKeys: await readTextFile(zauthKeys) })),
  };
}

function checked<Part extends Trust>(option: string, part: Part): Part {
  const problem = trustProblem(part);
  if (problem) throw new UsageError(`${option}: ${problem}`);
  return part;
}
