/** The most that we correct a clock by. It bounds how far ahead an audience can make us date a confirmation. */
export const MAX_CLOCK_OFFSET_MS = 15 * 60_000;

/** `Date` counts whole seconds, and the response took time to arrive. */
const TOLERANCE_MS = 1500;

export interface ResponseDates {
  date: string | undefined;
  age: string | undefined;
  receivedAt: number;
}

/** The server's clock minus ours, in ms: the current estimate unless the response contradicts it. */
export function reviseOffset(current: number, { date, age, receivedAt }: ResponseDates): number {
  const dated = Date.parse(date ?? '');
  if (Number.isNaN(dated)) return current;
  // RFC 9111 §4.2.3 makes the time Date + Age, but some caches renew Date and still send Age: both are believed.
  const earliest = dated - receivedAt;
  const latest = earliest + (/^\d+$/.test(age ?? '') ? Number(age) * 1000 : 0) + 1000;
  const fits = (offset: number): boolean => offset >= earliest - TOLERANCE_MS && offset <= latest + TOLERANCE_MS;
  if (fits(current)) return current;
  if (fits(0)) return 0;
  // The late end: servers forgive a confirmation that is a little early, but not one that is late.
  return Math.abs(latest) <= MAX_CLOCK_OFFSET_MS ? Math.round(latest) : current;
}

/** What we believe of one audience's clock. */
export interface AudienceClock {
  /** Its time minus ours, in ms. */
  offset: number;
  /** False while the offset is a guess, so that a refusal may be our doing. */
  known: boolean;
  /** An answer that put the clock further back than the guess, and waits for a second one to agree. */
  hint?: { offset: number; date: string | undefined };
}

export const UNKNOWN_CLOCK: AudienceClock = { offset: 0, known: false };

export interface AudienceAnswer extends ResponseDates {
  status: number;
  /** The request carried a confirmation. */
  locked: boolean;
}

/** A server that accepts a confirmation cannot be much further ahead than the confirmation's usual life. */
const MAX_DRIFT_MS = 60_000;

export function isRefusal(status: number): boolean {
  return status === 401 || status === 403;
}

/**
 * A `Date` alone is weak evidence: a cache repeats an old one, and one origin can be several machines.
 * So a known clock moves only when what became of a confirmation bears the `Date` out.
 */
export function learnClock(clock: AudienceClock, answer: AudienceAnswer): AudienceClock {
  const offset = reviseOffset(clock.offset, answer);
  const step = offset - clock.offset;
  if (answer.locked && isRefusal(answer.status)) return { offset, known: true };
  // Following a server that is a little ahead keeps the next confirmation from arriving late.
  if (answer.locked && answer.status < 400) return step >= 0 && step <= MAX_DRIFT_MS ? { offset, known: true } : clock;
  if (clock.known) return clock;
  // No cache explains a date that is ahead.
  if (step >= 0) return { offset, known: step === 0 };
  const { hint } = clock;
  const seconded = hint && hint.date !== answer.date && reviseOffset(hint.offset, answer) === hint.offset;
  return seconded ? { offset, known: false } : { ...clock, hint: { offset, date: answer.date } };
}
