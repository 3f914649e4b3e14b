import { escapeUTF8 } from 'entities';
import { visible } from '../../diagnosis/visible.ts';
import { labelOf, type ReplayReport, type Subject } from '../../replay/result.ts';

interface Case {
  classname: string;
  name: string;
  ms: number;
  /** `failure`: a wrong answer. `error`: no answer. */
  outcome: 'passed' | 'failure' | 'error' | 'skipped';
  message: string;
}

/** XML 1.0 cannot hold control characters or U+FFFE and U+FFFF, even as references. */
const escapeXml = (text: string): string => escapeUTF8(visible(text).replace(/[\ufffe\uffff]/g, '\ufffd'));
const seconds = (ms: number): string => (ms / 1000).toFixed(3);

/** CI servers merge cases of one name, and a capture can repeat a URL, so the request's number is part of it. */
const classOf = (subject: Subject): string => `#${subject.index + 1} ${labelOf(subject)}`;

function caseOf(result: ReplayReport['results'][number]): Case {
  const { variation, expected, status, passed, failure, ms } = result;
  return {
    classname: classOf(result),
    name: `${variation} is ${expected === 'accept' ? 'accepted' : 'refused'}`,
    ms,
    outcome: passed ? 'passed' : status === null ? 'error' : 'failure',
    message: status === null ? `${failure}` : `${failure} (status ${status})`,
  };
}

function caseXml({ classname, name, ms, outcome, message }: Case): string {
  const opening = `    <testcase classname="${escapeXml(classname)}" name="${escapeXml(name)}" time="${seconds(ms)}"`;
  if (outcome === 'passed') return `${opening}/>`;
  // GitLab shows the text, and Jenkins the attribute.
  const text = escapeXml(message);
  return `${opening}>\n      <${outcome} message="${text}">${text}</${outcome}>\n    </testcase>`;
}

export function writeJunit(
  run: Pick<ReplayReport, 'results' | 'skipped' | 'problems'>,
  suite: string,
  totalMs: number,
): string {
  const { results, skipped, problems } = run;
  const cases: Case[] = [
    ...results.map(caseOf),
    ...skipped
      .filter(({ code }) => !['no-token', 'preflight', 'filtered'].includes(code))
      .map((request): Case => {
        return { classname: classOf(request), name: 'is replayed', ms: 0, outcome: 'skipped', message: request.reason };
      }),
    ...problems.map(
      (message, at): Case => ({ classname: suite, name: `run ${at + 1}`, ms: 0, outcome: 'error', message }),
    ),
  ];
  const count = (wanted: Case['outcome']): number => cases.filter(({ outcome }) => outcome === wanted).length;
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="${count('error')}"`;
  const time = `time="${seconds(totalMs)}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="countersign replay" ${totals} ${time}>`,
    `  <testsuite name="${escapeXml(suite)}" ${totals} skipped="${count('skipped')}" ${time}>`,
    ...cases.map(caseXml),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}
