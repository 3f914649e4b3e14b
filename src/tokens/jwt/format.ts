import type { TokenFormat } from '../format.ts';
import { decodeJwt, type JwtToken, SHAPE } from './decode.ts';
import { MEANINGS } from './meanings.ts';
import { verifyJwt } from './verify.ts';
import { writer } from './writer.ts';

export const jwt: TokenFormat<JwtToken> = {
  name: 'jwt',
  shape: SHAPE,
  meanings: MEANINGS,
  decode: decodeJwt,
  verify: verifyJwt,
  writer,
};
