import { LIMITS } from '../../protocol/limits.ts';
import { Failure } from '../../protocol/result.ts';

const counts = new Map<string, number>();
let windowStart = 0;

export function countCall(caller: string): void {
  if (performance.now() - windowStart > LIMITS.callWindowMs) {
    counts.clear();
    windowStart = performance.now();
  }
  const count = (counts.get(caller) ?? 0) + 1;
  counts.set(caller, count);
  if (count <= LIMITS.callsPerWindow) return;
  const seconds = LIMITS.callWindowMs / 1000;
  throw new Failure(
    'rate-limited',
    `A site can make ${LIMITS.callsPerWindow} calls in ${seconds} s. Wait, then try again.`,
  );
}
