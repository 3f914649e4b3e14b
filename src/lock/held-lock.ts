// A lock as its holder keeps it, be that the extension's worker or the page. The key is passed in, and never kept here.

import type { BoundToken, PublicKey, SchemeName } from '../schemes/holder.ts';
import { type AudienceAnswer, type AudienceClock, learnClock, MAX_CLOCK_OFFSET_MS, UNKNOWN_CLOCK } from './clock.ts';

/** Plain data, so that it can be stored. */
export interface HeldLock<Key extends PublicKey = PublicKey> {
  id: string;
  scheme: SchemeName;
  key: Key;
  /** Sorted and distinct. */
  audiences: string[];
  expiresAt: number;
  tokens: BoundToken[];
  /** By audience. One that has not answered has no entry. */
  clocks: Record<string, AudienceClock>;
  /** `signedAt` is on this machine's clock. Each audience's token is dated its `offset` later. */
  confirmations: { signedAt: number; lifeMs: number; byAudience: Record<string, { token: string; offset: number }> };
}

/** It has no confirmation until `renewConfirmations` has run. */
export function newLock<Key extends PublicKey>(
  terms: Pick<HeldLock<Key>, 'id' | 'scheme' | 'key' | 'audiences' | 'expiresAt'>,
): HeldLock<Key> {
  return { ...terms, tokens: [], clocks: {}, confirmations: { signedAt: 0, lifeMs: 0, byAudience: {} } };
}

export function clockOf({ clocks }: HeldLock, audience: string): AudienceClock {
  return clocks[audience] ?? UNKNOWN_CLOCK;
}

/** The earliest and the latest that it can be for any audience. Until one has answered, our own clock is in doubt. */
export function possibleTimes(lock: HeldLock, now: number): [number, number] {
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

export const rawTokens = ({ tokens }: HeldLock): string[] => tokens.map(({ raw }) => raw);

export function confirmationFor({ confirmations }: HeldLock, audience: string): string {
  return confirmations.byAudience[audience]?.token ?? '';
}

/** The end of the first half of the confirmations' life. */
export function freshUntil({ confirmations: { signedAt, lifeMs } }: HeldLock): number {
  return signedAt + Math.floor(lifeMs / 2);
}

/** Learns from one of an audience's responses. True when its clock has moved, or has become known. */
export function noteAnswer(lock: HeldLock, audience: string, answer: AudienceAnswer): boolean {
  const before = clockOf(lock, audience);
  const after = learnClock(before, answer);
  lock.clocks[audience] = after;
  return after.offset !== before.offset || after.known !== before.known;
}

/** Signs anew when half the life is over, or when a clock or the wanted life has changed. True when it has signed. */
export function renewConfirmations(
  lock: HeldLock,
  sign: (issuedAt: number, lifeMs: number) => string,
  maxLifeMs: number,
  now: number,
): boolean {
  const lifeMs = Math.floor(Math.min(maxLifeMs, ...lock.tokens.map(({ ttlMs }) => ttlMs ?? maxLifeMs)));
  const last = lock.confirmations;
  const onTime = lock.audiences.every((each) => last.byAudience[each]?.offset === clockOf(lock, each).offset);
  if (onTime && last.lifeMs === lifeMs && last.signedAt <= now && now < freshUntil(lock)) return false;

  // Audiences whose clocks agree, as nearly all do, share one signature.
  const byOffset = new Map<number, string>();
  lock.confirmations = { signedAt: now, lifeMs, byAudience: {} };
  for (const audience of lock.audiences) {
    const { offset } = clockOf(lock, audience);
    const token = byOffset.get(offset) ?? sign(now + offset, lifeMs);
    byOffset.set(offset, token);
    lock.confirmations.byAudience[audience] = { token, offset };
  }
  return true;
}

/** All that a page may know of the lock: the protocol's `LockView`. */
export function viewOf(lock: HeldLock, how: { joined: boolean; ruled: boolean; perRequest: boolean }) {
  const { id, key, expiresAt, confirmations } = lock;
  const audiences = lock.audiences.map((origin) => {
    const { token = '', offset = 0 } = confirmations.byAudience[origin] ?? {};
    const clock = clockOf(lock, origin);
    // An offset that was learnt after the last signature is not in this confirmation yet.
    return { origin, confirmation: token, clockOffset: offset, clockKnown: clock.known && clock.offset === offset };
  });
  return {
    id,
    key,
    expiresAt,
    audiences,
    tokens: rawTokens(lock),
    freshFrom: confirmations.signedAt,
    freshUntil: freshUntil(lock),
    ...how,
  };
}
