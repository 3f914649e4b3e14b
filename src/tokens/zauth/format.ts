import type { TokenFormat } from '../format.ts';
import { decodeZauth, SHAPE, type ZauthToken } from './decode.ts';
import { MEANINGS } from './fields.ts';
import { verifyZauth } from './verify.ts';
import { writer } from './writer.ts';

export const zauth: TokenFormat<ZauthToken> = {
  name: 'zauth',
  shape: SHAPE,
  meanings: MEANINGS,
  decode: decodeZauth,
  verify: verifyZauth,
  writer,
};
