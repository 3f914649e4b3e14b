import type { Decoded } from '../decoded.ts';
import type { Meanings, TokenFormat } from '../format.ts';
import { BLANK, decodeSignedUrl } from './decode.ts';
import { locateSignedUrls } from './locate.ts';
import { checkRequest, verifySignedUrl } from './verify.ts';

const MEANINGS: Meanings = {
  start: { text: 'Start', time: 'seconds' },
  expires: { text: 'Expiry', time: 'seconds' },
  scope: { text: 'What it gives access to' },
  keyId: { text: 'The key that it names' },
  ip: { text: 'The client address that may use it' },
  policy: { text: 'Canned for one URL, or custom' },
  session: { text: 'Session id' },
  data: { text: "The issuer's own text" },
  region: { text: 'Region of the signing key' },
  service: { text: 'Service of the signing key' },
  signedHeaders: { text: 'Headers that must be sent as signed' },
  credentials: { text: 'The URL also ends when these do' },
  resource: { text: 'Kind of resource' },
  permissions: { text: 'r read, w write, c create, d delete, l list' },
  storedPolicy: { text: 'A policy on the server, which may set times and permissions' },
  protocol: { text: 'Protocols allowed' },
  version: { text: 'Service version' },
};

export const signedUrl: TokenFormat<Decoded, 'signed-url'> = {
  name: 'signed-url',
  label: 'Signed URL',
  noun: 'signed URL',
  checkedWith: 'jwtKeys',
  meanings: MEANINGS,
  locate: locateSignedUrls,
  decode: decodeSignedUrl,
  verify: verifySignedUrl,
  checkRequest,
  defuse({ raw, parts, damage }) {
    const signature = parts.find(({ role }) => role === 'signature');
    return signature && !damage ? raw.slice(0, signature.start) + BLANK + raw.slice(signature.end) : null;
  },
};
