import { hexToBytes } from '@noble/hashes/utils.js';
import { TokenError } from '../errors.ts';
import { keyOf, type Signer } from '../format.ts';
import { addressOfKey, describeKey, ethereumKeyOf, type SigningKey } from '../keys.ts';
import { checksum, isAddress, sameAddress } from './address.ts';
import { recoverAtHand } from './fast-recover.ts';
import { personalHash, recoverAddress, signHash } from './signature.ts';

/** EIP-712, as viem's `signTypedData` takes it. */
export interface TypedData {
  domain: { name: string; version: string };
  types: Record<string, { name: string; type: string }[]>;
  primaryType: string;
  message: Record<string, unknown>;
}

/** A signer that keeps its key to itself. Both methods give the signature as 0x hex. */
export interface Wallet {
  address: string;
  /** EIP-191, over these bytes. */
  signMessage(message: Uint8Array): Promise<string>;
  signTypedData(data: TypedData): Promise<string>;
}

/** What signs for an address, whether it is a key or a wallet. */
export interface Account {
  address: string;
  signMessage(message: Uint8Array): Promise<Uint8Array>;
  signTypedData(data: TypedData, digest: Uint8Array): Promise<Uint8Array>;
}

export function requireEthereumKey(key: SigningKey): Uint8Array {
  const secretKey = ethereumKeyOf(key);
  if (secretKey) return secretKey;
  const message = `This format needs a secp256k1 key, as 64 hex digits, PEM or JWK. The key given reads as ${describeKey(key)}.`;
  throw new TokenError('bad-key', message);
}

function signatureFrom(answer: unknown): Uint8Array {
  if (typeof answer === 'string' && /^0x(?:[0-9a-f]{2})+$/i.test(answer)) return hexToBytes(answer.slice(2));
  throw new TokenError('unsupported', 'The wallet answered with something that is no signature. Try another wallet.');
}

export function accountOf(signer: Signer | null): Account {
  if (signer && 'address' in signer) {
    if (!isAddress(signer.address)) throw new TokenError('bad-key', 'The wallet gave no address. Unlock it first.');
    return {
      address: checksum(signer.address),
      signMessage: async (message) => signatureFrom(await signer.signMessage(message)),
      signTypedData: async (data) => signatureFrom(await signer.signTypedData(data)),
    };
  }
  const key = keyOf(signer);
  const secretKey = requireEthereumKey(key);
  return {
    address: addressOfKey(key) as string,
    signMessage: async (message) => signHash(personalHash(message), secretKey, 27),
    signTypedData: async (_, digest) => signHash(digest, secretKey, 27),
  };
}

/** For formats that know no contract accounts: the signature must recover to the account. */
export async function signRecoverably(account: Account, message: Uint8Array): Promise<Uint8Array> {
  const signature = await account.signMessage(message);
  if (sameAddress(recoverAddress(personalHash(message), signature, recoverAtHand), account.address)) return signature;
  const problem = `The wallet's signature is not by the key of ${account.address}. This format needs an ordinary account, not a contract.`;
  throw new TokenError('unsupported', problem);
}

export const signedByKey = (signer: string | null, key: SigningKey): boolean => sameAddress(signer, addressOfKey(key));
