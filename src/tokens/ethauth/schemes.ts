import { personalHash } from '../ethereum/signature.ts';
import { digest } from './typed-data.ts';

export interface Scheme {
  name: string;
  label: string;
  usedBy: string;
  acceptedBy: string;
  /** What is signed, from the hash of the typed claims and from the JSON as written. */
  message(hashOfClaims: Uint8Array, json: Uint8Array): Uint8Array;
  /** If not, the message is the hash itself. */
  personal: boolean;
}

export const SCHEMES: readonly Scheme[] = [
  {
    name: 'personal',
    label: 'personal signature over the EIP-712 digest',
    usedBy: 'ethauth.js',
    acceptedBy: 'ethauth.js accepts it; go-ethauth does not',
    message: (hashOfClaims) => digest('ETHAuth', hashOfClaims),
    personal: true,
  },
  {
    name: 'typed-data',
    label: 'EIP-712 typed data',
    usedBy: 'go-ethauth',
    acceptedBy: 'go-ethauth accepts it; ethauth.js does not',
    message: (hashOfClaims) => digest('ETHAuth', hashOfClaims),
    personal: false,
  },
  {
    name: 'old-domain',
    label: 'personal signature over the EIP-712 digest, with the domain ETHWebToken',
    usedBy: 'libraries of mid-2020',
    acceptedBy: "Only the libraries of mid-2020 accept it; today's ethauth.js and go-ethauth do not",
    message: (hashOfClaims) => digest('ETHWebToken', hashOfClaims),
    personal: true,
  },
  {
    name: 'ethwebtoken',
    label: 'personal signature over the JSON',
    usedBy: 'ethwebtoken',
    acceptedBy: 'ethwebtoken accepts it; ethauth.js and go-ethauth do not',
    message: (_, json) => json,
    personal: true,
  },
];

export function schemeHash(scheme: Scheme, hashOfClaims: Uint8Array, json: Uint8Array): Uint8Array {
  const message = scheme.message(hashOfClaims, json);
  return scheme.personal ? personalHash(message) : message;
}
