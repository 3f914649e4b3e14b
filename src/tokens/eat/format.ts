import { loadFastRecover } from '../ethereum/fast-recover.ts';
import type { TokenFormat } from '../format.ts';
import { JSON_START, run } from '../format.ts';
import { decodeEat } from './decode.ts';
import { MEANINGS } from './meanings.ts';
import { miscounted } from './miscounted.ts';
import { PREFIX_PATTERN } from './prefix-pattern.ts';
import { defuseEat } from './rewrite.ts';
import type { EatToken } from './token.ts';
import { verifyDecodedEat } from './verify.ts';
import { writer } from './writer.ts';

/** Base64 of `ES256K_` starts with these. */
const LEGACY_SIGNATURE = String.raw`(?:\.RVMy[A-Za-z0-9+/]*={0,2})?`;
const PREFIXED = `${PREFIX_PATTERN}[A-Za-z0-9]${run('A-Za-z0-9')}`;
const LEGACY_JSON = `${JSON_START}${run('A-Za-z0-9+/')}={0,2}`;
const member = (name: string): string => String.raw`\s*"${name}"\s*:\s*"[\w+/=.]+"\s*`;
const WRAPPER = String.raw`\{(?:${member('qid')},${member('tok')}|${member('tok')},${member('qid')})\}`;

export const eat: TokenFormat<EatToken, 'eat'> = {
  name: 'eat',
  label: 'EAT',
  checkedWith: 'signers',
  shape: new RegExp(`(?<![A-Za-z0-9])(?:${PREFIXED}|${LEGACY_JSON})${LEGACY_SIGNATURE}|${WRAPPER}`),
  meanings: MEANINGS,
  decode: decodeEat,
  async verify(token, trust) {
    const recover = await loadFastRecover();
    const verified = verifyDecodedEat(token, trust, recover);
    const cause = verified.signature === 'invalid' && miscounted(token, recover);
    if (cause) verified.findings = verified.findings.map((found) => (found.code === 'bad-signature' ? cause : found));
    return verified;
  },
  defuse: defuseEat,
  writer,
};
