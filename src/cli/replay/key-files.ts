import type { KeyRole, Keys } from '../../replay/keys.ts';
import { describeKey, readSigningKey, type SigningKey } from '../../tokens/keys.ts';
import { readKeyFlag } from '../read-file.ts';

const FLAGS = { signer: '--signer-file', holder: '--key-file' } as const;

async function readKey(role: KeyRole, path: string | undefined): Promise<SigningKey | null> {
  return path === undefined ? null : readKeyFlag(FLAGS[role], path, readSigningKey);
}

export async function readKeys(signerFile: string | undefined, keyFile: string | undefined): Promise<Keys> {
  return {
    signer: await readKey('signer', signerFile),
    holder: await readKey('holder', keyFile),
    lock: null,
    advice: {
      signer: 'Give the key that signed the token with --signer-file.',
      holder: 'Give the key that the token names with --key-file, or the key that signed it with --signer-file.',
    },
  };
}

export function describeUnused(role: KeyRole, keys: Keys): string {
  const key = keys[role];
  const holds = `${FLAGS[role]} holds ${key && describeKey(key)}`;
  return role === 'signer'
    ? `The key does not match any token: ${holds}, which signed none of them. “countersign inspect” shows their signers.`
    : `The key does not match any token: ${holds}, which none names in cnf. If it is the issuer’s key, use --signer-file.`;
}
