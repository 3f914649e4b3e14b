import type { Meanings, TokenFormat } from '../format.ts';
import { type ArianeeToken, decodeArianee, SHAPE } from './decode.ts';
import { verifyArianee } from './verify.ts';
import { defuse, writer } from './writer.ts';

const MEANINGS: Meanings = {
  iss: { text: 'issuer: the address or name that signs' },
  sub: { text: 'what it speaks for: a wallet or a certificate' },
  subId: { text: "the certificate's number" },
  scope: { text: 'what it allows' },
  network: { text: 'Arianee network' },
  chain: { text: 'Arianee network' },
  iat: { text: 'issued at', time: 'either' },
  nbf: { text: 'not valid before', time: 'either' },
  exp: { text: 'expires at', time: 'either' },
};

export const arianee: TokenFormat<ArianeeToken, 'arianee'> = {
  name: 'arianee',
  label: 'Arianee',
  checkedWith: 'rpcUrl',
  shape: SHAPE,
  meanings: MEANINGS,
  decode: decodeArianee,
  verify: verifyArianee,
  defuse,
  writer,
};
