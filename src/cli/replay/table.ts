import { visible } from '../../diagnosis/visible.ts';
import { labelOf, type ReplayReport, type Skipped, tally } from '../../replay/result.ts';
import type { SkipCode } from '../../replay/selection.ts';
import { Redactor } from '../../traffic/redact/text.ts';
import { colors } from '../terminal.ts';

const SKIPS: Record<SkipCode, string> = {
  'no-token': 'with no token',
  'lone-confirmation': 'with a confirmation but no access token',
  preflight: 'as CORS preflight',
  'not-http': 'as WebSocket or another scheme',
  unsafe: 'that can change data (add --unsafe to send)',
  filtered: 'filtered out',
  interrupted: 'unfinished',
};

function describeSkipped(skipped: readonly Skipped[]): string {
  const counts = new Map<SkipCode, number>();
  for (const { code } of skipped) counts.set(code, (counts.get(code) ?? 0) + 1);
  return [...counts].map(([code, count]) => `${count} ${SKIPS[code]}`).join(', ');
}

function row(mark: string, variation: string, expected: string, status: string, time: string): string {
  return `  ${mark}  ${variation.padEnd(20)}${expected.padEnd(10)}${status.padEnd(6)}${time.padStart(9)}`;
}

function resultLines({ passed, variation, expected, status, ms, failure }: ReplayReport['results'][number]): string[] {
  const mark = passed ? colors.green('pass') : colors.bold(colors.red('FAIL'));
  const line = row(mark, variation, expected, String(status ?? 'none'), `${Math.round(ms)} ms`);
  return failure ? [line, `        ${colors.red(visible(failure))}`] : [line];
}

export function formatTable(report: ReplayReport): string {
  const { results, skipped, problems, notes } = report;
  const lines = results.length > 0 ? [colors.dim(row('    ', 'Variation', 'Expected', 'Actual', 'Time'))] : [];
  const redactor = new Redactor();
  results.forEach((result, at) => {
    if (result.index !== results[at - 1]?.index) lines.push(colors.bold(visible(labelOf(result, redactor))));
    lines.push(...resultLines(result));
  });
  if (lines.length > 0) lines.push('');
  if (skipped.length > 0) lines.push(`Not replayed: ${describeSkipped(skipped)}.`);
  for (const note of notes) lines.push(colors.yellow(visible(note)));
  for (const problem of problems) lines.push(colors.red(visible(problem)));
  lines.push(colors.bold((report.passed ? colors.green : colors.red)(tally(report))));
  return `${lines.join('\n')}\n`;
}
