// What a run as a whole has to say about its input.

import { webOrigin } from '../lock/origins.ts';
import type { KeyRole, Keys } from '../replay/keys.ts';
import type { Run } from '../replay/result.ts';
import type { ReplayPlan } from '../replay/run.ts';
import { describeKey } from '../tokens/keys.ts';
import type { Capture } from '../traffic/read/capture.ts';
import { isStrippedHar, STRIPPED_HAR_ADVICE } from '../traffic/read/har.ts';

interface Input {
  capture: Capture;
  plan: ReplayPlan;
  keys: Keys;
  /** What the user calls an option. */
  nameOf(option: 'signerKey' | 'key' | 'unsafe' | 'only' | 'skip'): string;
}

function describeUnused(role: KeyRole, { keys, nameOf }: Input): string {
  const key = keys[role];
  const holds = `${nameOf(role === 'signer' ? 'signerKey' : 'key')} holds ${key && describeKey(key)}`;
  return role === 'signer'
    ? `The key does not match any token: ${holds}, which signed none of them. “countersign inspect” shows their signers.`
    : `The key does not match any token: ${holds}, which none names in cnf. If it is the issuer’s key, use ${nameOf('signerKey')}.`;
}

function whyNothing({ capture: { exchanges, kind }, plan: { skipped }, nameOf }: Input): string {
  const has = (wanted: string): boolean => skipped.some(({ code }) => code === wanted);
  if (kind === 'har' && exchanges.length === 0) return 'the HAR has no requests. Record some, and export it again.';
  if (exchanges.length === 0) return 'the file holds no request. Give a HAR, a cURL command or raw HTTP.';
  if (has('unsafe')) return `its requests can change data. Add ${nameOf('unsafe')} to send them.`;
  if (skipped.every(({ code }) => code === 'filtered'))
    return `no URL is left by ${nameOf('only')} and ${nameOf('skip')}.`;
  if (exchanges.some(({ request }) => JSON.stringify([request.url, request.headers]).includes('REDACTED'))) {
    return 'the capture is redacted. Export it again with its secrets kept.';
  }
  return 'no HTTP request carries an EAT, ETHAuth, Arianee, zauth or JWT access token. Other formats can be inspected, but not tested.';
}

export function withFindings(run: Run, input: Input): Run {
  const { capture, plan, nameOf } = input;
  const problems = [...run.problems];
  const notes = [...run.notes];
  const isEmpty = plan.jobs.length === 0;
  if (isEmpty) problems.push(`Nothing was replayed: ${whyNothing(input)}`);
  // A damaged HAR has lost requests, so the run fails even if those that are left pass.
  for (const problem of capture.problems) {
    const isLoss = capture.kind === 'har' && problem !== capture.doubt;
    const isSaid = run.results.some(({ failure }) => failure?.includes(problem));
    if (!isSaid) (isLoss || isEmpty ? problems : notes).push(problem);
  }

  const originsOf = (urls: (string | undefined)[]): number => new Set(urls.map(webOrigin)).size;
  const captured = originsOf(plan.jobs.map(({ subject }) => capture.exchanges[subject.index]?.request.url));
  if (captured > originsOf(plan.jobs.map(({ request }) => request.url))) {
    notes.push(`Requests for ${captured} origins all went to the target. Choose among them with ${nameOf('only')}.`);
  }

  if (isStrippedHar(capture)) {
    const lostTokens = isEmpty || plan.skipped.some(({ code }) => code === 'lone-confirmation');
    (lostTokens ? problems : notes).push(STRIPPED_HAR_ADVICE);
  }
  if (run.results.some(({ status }) => status !== null)) {
    problems.push(...run.unusedKeys.map((role) => describeUnused(role, input)));
  }
  return { ...run, problems, notes };
}
