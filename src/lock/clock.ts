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
