import { bytesToHex, randomBytes } from '@noble/hashes/utils.js';
import type { Exact } from '../claims.ts';
import { encodeUtf8 } from '../encoding/text.ts';
import { TokenError } from '../errors.ts';
import { accountOf } from '../ethereum/account.ts';
import { sameAddress } from '../ethereum/address.ts';
import { SIGNATURE_BYTES } from '../ethereum/signature.ts';
import type { TokenWriter } from '../format.ts';
import { pairText, type SiweToken } from './decode.ts';
import { FIELDS, readMessage, writeMessage } from './message.ts';

const NAMES = ['scheme', 'domain', 'address', 'statement', ...FIELDS.map(({ name }) => name), 'resources'];

const isOneLine = (value: Exact): boolean => typeof value !== 'object' && !/[\r\n]/.test(String(value));

function refuse(problem: string): never {
  throw new TokenError('bad-claims', problem);
}

export const writer: TokenWriter<SiweToken> = {
  options: [],
  examples: ['--claim domain=shop.example --claim uri=https://shop.example --claim nonce=k3J9xQ2mW7'],
  template: () => ({
    domain: 'shop.example',
    statement: 'Sign in to the shop.',
    uri: 'https://shop.example',
    chainId: 1,
  }),
  clock: () => ({ issued: 'issuedAt', notBefore: 'notBefore', expires: 'expirationTime' }),
  keyKind: () => 'secp256k1',
  walletCanSign: () => true,

  async sign(given, _options, signer) {
    const account = accountOf(signer);
    for (const [name, value] of Object.entries(given)) {
      if (!NAMES.includes(name)) refuse(`A SIWE message has no field ${name}. Its fields are ${NAMES.join(', ')}.`);
      // A line feed would let one field pass for several.
      const isSound = name === 'resources' ? Array.isArray(value) && value.every(isOneLine) : isOneLine(value);
      if (!isSound)
        refuse(`The field ${name} must be ${name === 'resources' ? 'a list of URIs' : 'one line of text'}.`);
    }
    if (given.address !== undefined && !sameAddress(given.address, account.address)) {
      refuse(`The field address is not the signer's, ${account.address}. Leave it out.`);
    }
    const missing = ['domain', 'uri'].filter((name) => !given[name]);
    if (missing.length > 0) refuse(`A SIWE message needs ${missing.join(' and ')}. Add that to the claims.`);
    const usual = { version: '1', chainId: 1, nonce: bytesToHex(randomBytes(12)) };
    const message = writeMessage({ ...usual, ...given, address: account.address });
    const { fault } = readMessage(message);
    if (fault) refuse(`Line ${fault.line + 1} of the message must be ${fault.wanted}. Correct that field.`);
    return pairText(message, `0x${bytesToHex(await account.signMessage(encodeUtf8(message)))}`);
  },

  optionsOf: () => ({}),
};

export const defuse = ({ message }: SiweToken): string => pairText(message, `0x${'00'.repeat(SIGNATURE_BYTES)}`);
