import type { Meanings } from '../format.ts';

export const MEANINGS: Meanings = {
  app: { text: 'the app that asked for it' },
  iat: { text: 'issued at', time: 'seconds' },
  exp: { text: 'expires at', time: 'seconds' },
  n: { text: 'nonce' },
  typ: { text: 'kind of authorization' },
  ogn: { text: 'the origin that may send it' },
  v: { text: 'ETHAuth version' },
};
