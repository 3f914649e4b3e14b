// App lock, as the holder of a live key needs it.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { verifyEat } from '../../tokens/eat/verify.ts';
import { addressOf, generateKey, publicKeyOf } from '../../tokens/ethereum/address.ts';
import { firstError, judge } from '../../tokens/verdict.ts';
import type { AppLockKey, BindRefusal, BoundToken, KeyHolder } from '../holder.ts';
import { bindingOf, signConfirmation } from './confirmation.ts';
import { CONFIRMATION_PARAMETER, locateToken, urlHolds, urlSpellings } from './placement.ts';

/** Half of a shorter life is gone before a request can arrive. */
const MIN_TTL_MS = 1000;
const LIFE_MS = 60_000;

const invalid = (message: string): BindRefusal => ({ code: 'invalid-request', message });

function takeToken(
  raw: string,
  { aek }: AppLockKey,
  [earliest, latest]: readonly [number, number],
): BoundToken | BindRefusal {
  // Any other character would be syntax in a network rule.
  const token = /^[\w.+/=-]+$/.test(raw) ? verifyEat(raw) : null;
  if (!token) return invalid('This is not an Eluvio access token. Pass the token that names this lock in cnf.');
  const report = judge(token, earliest);
  if (report.verdict === 'invalid' || (token.embedded ?? token).signature === 'none') {
    return invalid(`The access token is not valid. ${firstError(report) ?? 'It has no signature.'}`);
  }
  const binding = bindingOf(token);
  if (binding?.keyId !== aek.toLowerCase()) {
    const named = binding ? 'names another key' : 'names no key';
    const message = `The access token ${named} in cnf. Have it issued with cnf.aek ${aek}.`;
    return { code: 'key-mismatch', message };
  }
  if (report.verdict === 'expired') return { code: 'expired', message: 'The access token has expired. Get a new one.' };
  if (judge(token, latest).verdict === 'not-yet-valid') {
    return invalid('The access token is dated in the future. Check the clocks of this computer and of the issuer.');
  }
  if (binding.ttlMs !== null && binding.ttlMs < MIN_TTL_MS) {
    return invalid('cnf.ttl is under one second. Issue the token with a longer one.');
  }
  return { raw, validUntil: token.validUntil ?? token.embedded?.validUntil ?? null, ttlMs: binding.ttlMs };
}

export const appLockHolder: KeyHolder<AppLockKey> = {
  async newKey() {
    const secret = generateKey();
    const aek = addressOf(secret);
    return { secret: bytesToHex(secret), keyId: aek.toLowerCase(), key: { aek, pek: publicKeyOf(secret) } };
  },
  takeToken,
  prover:
    async (secret) =>
    async ({ now }) =>
      signConfirmation(hexToBytes(secret), now, LIFE_MS),
  shared: {
    sign: (secret, issuedAt, lifeMs) => signConfirmation(hexToBytes(secret), issuedAt, lifeMs),
    header: (proof) => `confirmation ${proof}`,
    spellings: urlSpellings,
    isInUrl: (request, tokens) => locateToken(request, tokens) === 'url',
    showsInUrl: (url, tokens) =>
      url.includes(`${CONFIRMATION_PARAMETER}acc`) || tokens.some((raw) => urlHolds(url, raw)),
  },
};
