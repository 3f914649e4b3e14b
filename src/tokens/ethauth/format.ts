import { type Meanings, run, type TokenFormat } from '../format.ts';
import { decodeEthAuth, type EthAuthToken } from './decode.ts';
import { verifyEthAuth } from './verify.ts';
import { defuse, writer } from './writer.ts';

const MEANINGS: Meanings = {
  app: { text: 'the app that asked for it' },
  iat: { text: 'issued at', time: 'seconds' },
  exp: { text: 'expires at', time: 'seconds' },
  n: { text: 'nonce' },
  typ: { text: 'kind of authorization' },
  ogn: { text: 'the origin that may send it' },
  v: { text: 'ETHAuth version' },
};

const HEX = String.raw`\.0(?:x${run('0-9A-Za-z')})?`;

export const ethauth: TokenFormat<EthAuthToken, 'ethauth'> = {
  name: 'ethauth',
  label: 'ETHAuth',
  checkedWith: 'rpcUrl',
  shape: new RegExp(
    String.raw`(?<![A-Za-z0-9])eth\.0x${run('0-9A-Za-z')}(?:\.e${run(String.raw`\w+/-`)}={0,2}(?:${HEX}(?:${HEX})?)?)?`,
  ),
  meanings: MEANINGS,
  decode: decodeEthAuth,
  verify: verifyEthAuth,
  defuse,
  writer,
};
