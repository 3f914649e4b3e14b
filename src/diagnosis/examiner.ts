import type { Trust } from '../tokens/report.ts';
import { judge } from '../tokens/verdict.ts';
import type { OpenCapture } from '../traffic/read/capture.ts';
import { inspectCapture } from './capture.ts';
import type { CaptureOptions, Examiner, Inspection } from './diagnosis.ts';
import { conclude, examine } from './exchange.ts';
import { Trail } from './trail.ts';
import { cachedVerify, rememberingAll, uncachedVerify, withPrefixes } from './verifier.ts';

/** For a caller that has one capture, and so no use for an examiner's cache. */
export const examineOnce = (capture: OpenCapture, trust: Trust, options: CaptureOptions): Promise<Inspection> =>
  inspectCapture(capture, withPrefixes(rememberingAll(uncachedVerify(trust))), options);

/** Make a new one when the trust changes: its cache holds verdicts on signatures. */
export function createExaminer(trust: Trust = {}): Examiner {
  const verifyText = cachedVerify(trust);
  const verifier = withPrefixes(verifyText);
  let unnamed = 0;
  let trail = new Trail();
  let previous: Promise<unknown> = Promise.resolve();

  return {
    examineExchange(exchange, at, id = --unnamed) {
      // Exchanges are verified side by side, but reach the trail in the order of the calls.
      const examined = examine(exchange, verifier, at);
      const ownTrail = trail;
      const diagnosis = Promise.all([examined, previous]).then(([result]) => conclude(result, ownTrail, id));
      previous = diagnosis.then(
        () => null,
        () => null,
      );
      return diagnosis;
    },
    examineCapture: (capture, options = {}) =>
      inspectCapture(capture, withPrefixes(rememberingAll(verifyText)), options),
    async examineToken(raw, at = Date.now()) {
      const verified = await verifyText(raw);
      return verified && judge(verified, at);
    },
    forgetExchanges() {
      trail = new Trail();
    },
  };
}
