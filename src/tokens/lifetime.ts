import type { ExactClaims } from './claims.ts';
import { checkedOptions, type Draft } from './draft.ts';
import { TokenError } from './errors.ts';
import { meaningOf } from './format.ts';
import { formatNamed } from './formats.ts';
import { millisecondsPer, timeOf } from './time.ts';

const HOUR_MS = 3_600_000;
/** Beyond any allowance for skew. */
const LONG_AGO_MS = 2 * HOUR_MS;

/** Reads and writes a draft's times in milliseconds, whatever their names and units. */
function timesIn(draft: Draft) {
  const { meanings, writer } = formatNamed(draft.format);
  const unitOf = (name: string) => meaningOf(meanings, name)?.time;
  return {
    clock: writer.clock(checkedOptions(draft)),
    read(name: string | undefined): number | null {
      const unit = name && unitOf(name);
      const ms = name && unit ? timeOf(draft.claims[name], unit) : null;
      return ms !== null && ms > 0 ? ms : null;
    },
    write(name: string | undefined, ms: number): ExactClaims {
      const unit = name && unitOf(name);
      return name && unit ? { [name]: Math.floor(ms / millisecondsPer(unit, draft.claims[name])) } : {};
    },
  };
}

const timeless = (): TokenError =>
  new TokenError('unsupported', 'This type of token has no expiry. Choose a type that has one.');

/** Fills in the times that the claims lack. A `lifeMs` overrides their expiry; null leaves it out. */
export function withLife(draft: Draft, now: number, lifeMs?: number | null): Draft {
  const { clock, write } = timesIn(draft);
  if (!clock && typeof lifeMs === 'number') throw timeless();
  if (!clock) return draft;
  const life = lifeMs === undefined ? (clock.lifeMs === undefined ? HOUR_MS : clock.lifeMs) : lifeMs;
  const { [clock.expires]: given, ...claims } = draft.claims;
  const isGiven = lifeMs === undefined && given !== undefined;
  const end = isGiven ? timesIn(draft).read(clock.expires) : life === null ? null : now + life;
  // A token that has already expired must still have been issued before that.
  const start = end !== null && end <= now ? end - HOUR_MS : now;
  const issued = clock.issued && clock.issued in claims ? {} : write(clock.issued, start);
  const expires = isGiven ? { [clock.expires]: given } : end === null ? {} : write(clock.expires, end);
  return { ...draft, claims: { ...claims, ...issued, ...expires } };
}

/** Moves the times so that the same life starts now, or with `expired`, ended hours ago. */
export function withFreshTimes(draft: Draft, now: number, expired = false): Draft {
  const { clock, read, write } = timesIn(draft);
  if (!clock && expired) throw timeless();
  if (!clock) return draft;
  const [issued, from, expires] = [read(clock.issued), read('nbf'), read(clock.expires)];
  const began = issued ?? from;
  const life = began !== null && expires !== null && expires > began ? expires - began : HOUR_MS;
  // A very long life would otherwise start before 1970.
  const start = expired ? Math.max(now - LONG_AGO_MS - life, now / 2) : now;
  const claims = {
    ...draft.claims,
    ...(issued !== null && write(clock.issued, start)),
    ...(from !== null && write('nbf', start + Math.min(0, from - (began ?? from)))),
    ...((expires !== null || expired) && write(clock.expires, expired ? now - LONG_AGO_MS : now + life)),
  };
  return { ...draft, claims };
}
