import type { TokenFormat } from '../format.ts';
import { type ArianeeToken, decodeArianee, SHAPE } from './decode.ts';
import { MEANINGS } from './meanings.ts';
import { verifyArianee } from './verify.ts';
import { defuse, writer } from './writer.ts';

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
