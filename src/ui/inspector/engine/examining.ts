import type { Diagnosis, Examiner } from '../../../diagnosis/diagnosis.ts';
import { createExaminer } from '../../../diagnosis/examiner.ts';
import type { Part } from '../../../tokens/decoded.ts';
import { decode, formats } from '../../../tokens/formats.ts';
import { issuerSource } from '../../../tokens/issuer/key-source.ts';
import type { Report, Trust } from '../../../tokens/report.ts';
import type { Exchange } from '../../../traffic/exchange.ts';
import type { LogName } from './loose.ts';

let trust: Trust = {};
const examiners = new Map<LogName | 'lone', Examiner>();

export const currentTrust = (): Trust => trust;

export function examinerFor(name: LogName | 'lone'): Examiner {
  const examiner = examiners.get(name) ?? createExaminer(trust);
  examiners.set(name, examiner);
  return examiner;
}

export const examining = {
  setTrust(next: Trust): void {
    trust = next;
    examiners.clear();
  },

  examine(name: LogName, entries: [id: number, Exchange][]): Promise<Diagnosis[]> {
    const examiner = examinerFor(name);
    return Promise.all(entries.map(([id, exchange]) => examiner.examineExchange(exchange, undefined, id)));
  },

  /** Drops the verified tokens too, so that a cleared log leaves none behind. */
  forget(name: LogName): void {
    examiners.delete(name);
    examiners.delete('lone');
  },

  reportNow: (raw: string): Promise<Report | null> => examinerFor('lone').examineToken(raw),

  /** Waits for the keys of an approved issuer. Gives the origin that could not be reached, if that is why there are none. */
  async awaitIssuer(issuer: string): Promise<string | null> {
    if (!trust.approvedIssuers?.includes(issuer)) return null;
    const source = issuerSource(trust, issuer);
    const { failure } = source.known().keys ? source.known() : await source.refresh();
    return failure?.kind === 'unreachable' ? failure.origin : null;
  },

  partsOf: (raw: string): Part[] => decode(raw)?.parts ?? [],

  formats: () =>
    formats.map(({ name, label, checkedWith, meanings, writer }) => ({
      name,
      label,
      checkedWith,
      meanings,
      isReadOnly: !writer,
    })),
};
