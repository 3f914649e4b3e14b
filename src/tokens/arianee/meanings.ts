import type { Meanings } from '../format.ts';

export const MEANINGS: Meanings = {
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
