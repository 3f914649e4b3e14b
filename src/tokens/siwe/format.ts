import type { Meanings, TokenFormat } from '../format.ts';
import { decodeSiwe, type SiweToken } from './decode.ts';
import { locateSiwe } from './find.ts';
import { checkDomain, verifySiwe } from './verify.ts';
import { defuse, writer } from './writer.ts';

const MEANINGS: Meanings = {
  scheme: { text: 'Scheme of the site that asked' },
  domain: { text: 'The site that asked' },
  address: { text: 'The account that signs in' },
  statement: { text: 'What the user agreed to' },
  uri: { text: 'What the sign-in is for' },
  version: { text: 'Version of the message' },
  chainId: { text: 'The chain on which a contract account is asked' },
  nonce: { text: "The server's guard against reuse" },
  issuedAt: { text: 'Issued', time: 'iso' },
  expirationTime: { text: 'Expires', time: 'iso' },
  notBefore: { text: 'Not before', time: 'iso' },
  requestId: { text: "The server's id for this sign-in" },
  resources: { text: 'What else the user lets the site use' },
};

export const siwe: TokenFormat<SiweToken, 'siwe'> = {
  name: 'siwe',
  label: 'SIWE',
  noun: 'SIWE message',
  checkedWith: 'rpcUrl',
  locate: locateSiwe,
  meanings: MEANINGS,
  decode: decodeSiwe,
  verify: verifySiwe,
  checkRequest: checkDomain,
  defuse,
  writer,
};
