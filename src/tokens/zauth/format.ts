import type { TokenFormat } from '../format.ts';
import { decodeZauth, MARK, SHAPE, type ZauthToken } from './decode.ts';
import { MEANINGS } from './fields.ts';
import { verifyZauth } from './verify.ts';
import { defuse, writer } from './writer.ts';

export const zauth: TokenFormat<ZauthToken, 'zauth'> = {
  name: 'zauth',
  label: 'zauth',
  checkedWith: 'zauthKeys',
  shape: SHAPE,
  mark: MARK,
  meanings: MEANINGS,
  decode: decodeZauth,
  verify: verifyZauth,
  defuse,
  writer,
};
