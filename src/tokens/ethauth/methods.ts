// The EIP-712 form of ETHAuth's claims, and the four ways in which its libraries have signed them.
import { keccak_256 } from '@noble/hashes/sha3.js';
import { concatBytes, hexToBytes } from '@noble/hashes/utils.js';
import { type Exact, type ExactClaims, isEmpty } from '../claims.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import type { TypedData } from '../ethereum/account.ts';
import { personalHash } from '../ethereum/signature.ts';

export interface Field {
  name: string;
  type: 'string' | 'int64' | 'uint64';
}

/** The claims under an EIP-712 signature, in their order there. */
export const FIELDS: readonly Field[] = [
  { name: 'app', type: 'string' },
  { name: 'iat', type: 'int64' },
  { name: 'exp', type: 'int64' },
  { name: 'n', type: 'uint64' },
  { name: 'typ', type: 'string' },
  { name: 'ogn', type: 'string' },
  { name: 'v', type: 'string' },
];

export type DomainName = 'ETHAuth' | 'ETHWebToken';

/** Null if the value does not fit. JavaScript clients can give a large nonce only as text. */
export function fieldValue({ name, type }: Field, value: Exact | undefined): string | bigint | null {
  if (type === 'string') return typeof value === 'string' ? value : null;
  const isText = name === 'n' && typeof value === 'string' && /^[1-9]\d{0,19}$/.test(value);
  if (!isText && typeof value !== 'bigint' && !Number.isInteger(value)) return null;
  const integer = BigInt(value as string | number | bigint);
  return integer === (type === 'int64' ? BigInt.asIntN(64, integer) : BigInt.asUintN(64, integer)) ? integer : null;
}

function signedFields(claims: ExactClaims): [Field, string | bigint][] {
  return FIELDS.flatMap((field) => {
    const value = isEmpty(claims[field.name]) ? null : fieldValue(field, claims[field.name]);
    return value === null ? [] : [[field, value]];
  });
}

export function typedData(claims: ExactClaims): TypedData {
  const fields = signedFields(claims);
  return {
    domain: { name: 'ETHAuth', version: '1' },
    types: { Claims: fields.map(([field]) => field) },
    primaryType: 'Claims',
    message: Object.fromEntries(fields.map(([{ name }, value]) => [name, value])),
  };
}

// The struct is flat, so EIP-712 comes down to these few lines, which spare every verification viem's loading time.
const hashText = (text: string): Uint8Array => keccak_256(encodeUtf8(text));
const word = (value: string | bigint): Uint8Array =>
  typeof value === 'string' ? hashText(value) : hexToBytes(BigInt.asUintN(256, value).toString(16).padStart(64, '0'));
const hashStruct = (type: string, values: (string | bigint)[]): Uint8Array =>
  keccak_256(concatBytes(hashText(type), ...values.map(word)));

const separators: Partial<Record<DomainName, Uint8Array>> = {};

export function claimsHash(claims: ExactClaims): Uint8Array {
  const fields = signedFields(claims);
  const type = `Claims(${fields.map(([field]) => `${field.type} ${field.name}`).join(',')})`;
  return hashStruct(
    type,
    fields.map(([, value]) => value),
  );
}

export function digest(domain: DomainName, hashOfClaims: Uint8Array): Uint8Array {
  separators[domain] ??= hashStruct('EIP712Domain(string name,string version)', [domain, '1']);
  return keccak_256(concatBytes(Uint8Array.of(0x19, 0x01), separators[domain], hashOfClaims));
}

export interface SigningMethod {
  name: string;
  label: string;
  usedBy: string;
  acceptedBy: string;
  /** What is signed, from the hash of the typed claims and from the JSON as written. */
  message(hashOfClaims: Uint8Array, json: Uint8Array): Uint8Array;
  /** If not, the message is the hash itself. */
  personal: boolean;
}

export const METHODS: readonly SigningMethod[] = [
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

export function hashUnder(method: SigningMethod, hashOfClaims: Uint8Array, json: Uint8Array): Uint8Array {
  const message = method.message(hashOfClaims, json);
  return method.personal ? personalHash(message) : message;
}
