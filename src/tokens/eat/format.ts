import { keccak_256 } from '@noble/hashes/sha3.js';
import { decodeUtf8, encodeUtf8 } from '../encoding/text.ts';
import { sameAddress } from '../ethereum/address.ts';
import { loadFastRecover } from '../ethereum/fast-recover.ts';
import { type Recover, recoverAddress } from '../ethereum/signature.ts';
import { JSON_START, type Meanings, run, type TokenFormat } from '../format.ts';
import type { Finding } from '../report.ts';
import { error } from '../verdict.ts';
import { decodeEat } from './decode.ts';
import { PREFIX_PATTERN } from './prefix-pattern.ts';
import { defuseEat } from './rewrite.ts';
import type { EatToken } from './token.ts';
import { verifyDecodedEat } from './verify.ts';
import { writer } from './writer.ts';

const MEANINGS: Meanings = {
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

const MISCOUNTED = error(
  'miscounted-message',
  'The right key signed, but over a length in characters where EIP-191 counts bytes, as elv-client-js does for text outside ASCII. Keep the claims to ASCII, or sign with ES256K.',
);

/** Explains a personal signature that fails only for this known fault of its issuer. */
function miscounted({ signature, exact }: EatToken, recover: Recover): Finding | null {
  const text = signature?.personal ? decodeUtf8(signature.message) : '';
  if (!signature?.personal || text.length === signature.message.length) return null;
  const hash = keccak_256(encodeUtf8(`\x19Ethereum Signed Message:\n${text.length}${text}`));
  return sameAddress(recoverAddress(hash, signature.bytes, recover), exact.adr) ? MISCOUNTED : null;
}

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
