// Decrypts a JWE through jose. A stranger writes its `p2c` and its compressed data, so the work of both is bounded.

import { errors, type FlattenedJWE, flattenedDecrypt } from 'jose';
import { messageOf } from '../errors.ts';
import type { Key } from '../key/jwk.ts';
import { type Allowance, MAX_INFLATED_BYTES, TOO_INFLATED } from '../limits.ts';
import { error, type SignatureCheck, unproven, warning } from '../verdict.ts';
import { type Candidate, candidatesFor } from './keys.ts';
import { type JweToken, keyNeedOf, needsKey, type Recipient } from './token.ts';

export interface Opened extends Candidate {
  recipient: Recipient;
  plaintext: Uint8Array;
}

/** The most that common tools write, and that OWASP advises for PBKDF2 with SHA-256. */
const MAX_ROUNDS = 600_000;
/** Claims seldom grow more than this many times their token. So much is free, and ordinary tokens use up nothing. */
const USUAL_GROWTH = 8;

const tooLarge = (problem: string): SignatureCheck =>
  unproven('unverified', error('too-large', `${problem} It was not read.`));
const CHANGED = unproven(
  'invalid',
  error(
    'bad-signature',
    'The key that its kid names does not open this JWE, so it was changed after encrypting. Get a new one.',
  ),
);
const USED_UP = unproven(
  'unverified',
  warning(
    'too-much-work',
    'This JWE was not read, as the tokens here ask for more password hashing (p2c) or inflating (zip) than one capture gets. Inspect it alone, with only its own key.',
  ),
);

const roundsIn = (p2c: unknown): number =>
  typeof p2c === 'number' || typeof p2c === 'bigint' ? Math.max(0, Number(p2c)) : 0;

/** The plaintext; null if this is not the key; or why there is no use in trying another. */
type Attempt = Uint8Array | null | SignatureCheck;

async function attempt({ raw }: JweToken, to: Recipient, by: Candidate, allowance: Allowance): Promise<Attempt> {
  const { alg, p2c, zip } = to.header;
  const rounds = keyNeedOf(to.header)?.kind === 'password' ? roundsIn(p2c) : 0;
  if (rounds > MAX_ROUNDS)
    return tooLarge("The token's p2c asks for more than the limit of 600,000 rounds of hashing.");
  if (rounds > allowance.hashRounds) return USED_UP;
  allowance.hashRounds -= rounds;

  const free = USUAL_GROWTH * raw.length;
  const maxDecompressedLength = Math.min(MAX_INFLATED_BYTES, free + allowance.inflatedBytes);
  const options = {
    keyManagementAlgorithms: [String(alg)],
    maxPBES2Count: Math.ceil(rounds) || 1,
    maxDecompressedLength,
  };
  // Data that fails to inflate may do so only at its very end.
  let inflated = maxDecompressedLength;
  try {
    const { plaintext } = await flattenedDecrypt(to.flattened as unknown as FlattenedJWE, by.material, options);
    inflated = plaintext.length;
    return plaintext;
  } catch (cause) {
    const reason = messageOf(cause);
    if (!/decompress/i.test(reason)) inflated = 0;
    if (cause instanceof errors.JWEDecryptionFailed) return null;
    if (!(cause instanceof errors.JWEInvalid)) {
      return unproven('unverified', warning('key-unusable', `The JWE could not be decrypted: ${reason.slice(0, 200)}`));
    }
    if (!/exceeded/.test(reason)) {
      return unproven('invalid', error('bad-header', `The JWE is malformed: ${reason}. A server must refuse it.`));
    }
    return maxDecompressedLength < MAX_INFLATED_BYTES ? USED_UP : tooLarge(TOO_INFLATED.message);
  } finally {
    if (zip !== undefined) allowance.inflatedBytes -= Math.max(0, inflated - free);
  }
}

async function tryKeys(token: JweToken, keys: Key[], allowance: Allowance, name?: string) {
  let failure: SignatureCheck | undefined;
  for (const recipient of token.recipients) {
    const need = keyNeedOf(recipient.header);
    for (const candidate of need ? candidatesFor(recipient.header, need, keys, name) : []) {
      const outcome = await attempt(token, recipient, candidate, allowance);
      if (outcome instanceof Uint8Array) return { ...candidate, recipient, plaintext: outcome };
      failure ??= outcome ?? (candidate.isNamed ? CHANGED : undefined);
      // Only a key that cannot be used leaves hope for the next.
      if (outcome && outcome.findings[0]?.code !== 'key-unusable') return outcome;
    }
  }
  return failure ?? unproven('unverified', needsKey(token, 'warning'));
}

/** The token as one of the keys opens it, or else how it stands unopened. `name` is that of its cookie, if known. */
export function decrypt(
  token: JweToken,
  keys: Key[],
  allowance: Allowance,
  name?: string,
): Promise<Opened | SignatureCheck> {
  const work = () => tryKeys(token, keys, allowance, name);
  if (token.recipients.every(({ header }) => header.zip === undefined && header.p2c === undefined)) return work();
  // Costly tokens take turns, so that each finds what the ones before it have left.
  const result = allowance.lastTurn.then(work, work);
  allowance.lastTurn = result.then(() => {});
  return result;
}
