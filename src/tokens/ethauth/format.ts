import type { TokenFormat } from '../format.ts';
import { run } from '../format.ts';
import { decodeEthAuth, type EthAuthToken } from './decode.ts';
import { MEANINGS } from './meanings.ts';
import { verifyEthAuth } from './verify.ts';
import { defuse, writer } from './writer.ts';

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
