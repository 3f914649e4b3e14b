import type { Meanings } from '../format.ts';

export const MEANINGS: Meanings = {
  txh: { text: 'transaction hash' },
  adr: { text: "client's address" },
  apk: { text: 're-encryption public key' },
  qph: { text: 'content part hash' },
  spc: { text: 'content space' },
  lib: { text: 'library' },
  qid: { text: 'content object' },
  sub: { text: 'who it was granted to' },
  gra: { text: 'what it grants' },
  iat: { text: 'issued at', time: 'milliseconds' },
  exp: { text: 'expires at', time: 'milliseconds' },
  ctx: { text: "context, for the content's policy" },
  cnf: { text: 'app lock: the key that must confirm each request' },
  ip_geo: { text: 'regions in which it may be used' },
  tx_required: { text: 'whether a transaction must back it' },
};
