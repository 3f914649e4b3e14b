// Whether a lock takes an access token.

import { bindingOf } from '../schemes/app-lock/confirmation.ts';
import { verifyEat } from '../tokens/eat/verify.ts';
import { firstError, judge } from '../tokens/verdict.ts';
import { MAX_CLOCK_OFFSET_MS } from './clock.ts';
import { type BoundToken, clockOf, type HeldLock } from './held-lock.ts';

/** Half of a shorter life is gone before a request can arrive. */
const MIN_TTL_MS = 1000;

export interface BindRefusal {
  code: 'invalid-request' | 'key-mismatch' | 'expired';
  message: string;
}

const invalid = (message: string): BindRefusal => ({ code: 'invalid-request', message });

/** The earliest and the latest that it can be for any audience. Until one has answered, our own clock is in doubt. */
function possibleTimes(lock: HeldLock, now: number): [number, number] {
  const clocks = lock.audiences.map((audience) => clockOf(lock, audience));
  if (!clocks.some(({ known }) => known)) return [now - MAX_CLOCK_OFFSET_MS, now + MAX_CLOCK_OFFSET_MS];
  const offsets = clocks.map(({ offset }) => offset);
  return [now + Math.min(...offsets), now + Math.max(...offsets)];
}

/** The lock's tokens, less those that have expired for every audience. */
export function liveTokens(lock: HeldLock, now: number): BoundToken[] {
  const earliest = now + Math.min(...lock.audiences.map((audience) => clockOf(lock, audience).offset));
  return lock.tokens.filter(({ validUntil }) => validUntil === null || validUntil >= earliest);
}

export function examineToken(lock: HeldLock, raw: string, now: number): BoundToken | BindRefusal {
  const token = verifyEat(raw);
  if (!token) return invalid('This is not an Eluvio access token. Pass the token that names this lock in cnf.');
  const [earliest, latest] = possibleTimes(lock, now);
  const report = judge(token, earliest);
  if (report.verdict === 'invalid' || (token.embedded ?? token).signature === 'none') {
    return invalid(`The access token is not valid. ${firstError(report) ?? 'It has no signature.'}`);
  }
  const binding = bindingOf(token);
  if (binding?.keyId !== lock.aek.toLowerCase()) {
    const named = binding ? 'names another key' : 'names no key';
    const message = `The access token ${named} in cnf. Have it issued with cnf.aek ${lock.aek}.`;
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
