import type { VNode } from 'preact';
import { wasRefused } from '../../../diagnosis/answer.ts';
import type { JudgedSighting } from '../../../diagnosis/diagnosis.ts';
import type { Report } from '../../../tokens/report.ts';
import { reasonOfRow } from '../log/reason.ts';
import type { Row } from '../log/row.ts';
import { Checks, Findings, Reason } from '../report/findings.tsx';
import { placeOf, shown } from '../report/labels.ts';
import { TokenReport } from '../report/token-report.tsx';
import { Some } from '../widgets/layout.tsx';

export function Explanation({ row }: { row: Row }): VNode {
  const { exchange, diagnosis } = row;
  const { request, response, sentAt } = exchange;
  const { pair, findings, at } = diagnosis;
  const reason = reasonOfRow(row);
  const { tone } = row.outcome;

  const sightings = Map.groupBy(diagnosis.sightings, ({ report }) => report.raw);
  const paired = [pair?.access, pair?.confirmation].filter((report) => !!report);
  const others = [...sightings.values()]
    .flatMap(([first]) => first?.report ?? [])
    .filter(({ raw }) => !paired.some((report) => report.raw === raw));

  function tokenReport(report: Report): VNode {
    const seen: JudgedSighting[] = sightings.get(report.raw) ?? [];
    const name = sentAt === null ? 'checked' : seen[0]?.side === 'response' ? 'received' : 'sent';
    const caption = [...new Set(seen.slice(0, 20).map(placeOf))].slice(0, 3).join(' · ');
    const moment = { at: seen[0]?.at ?? at, name } as const;
    return <TokenReport key={report.raw} report={report} moment={moment} caption={caption} said={reason} />;
  }

  return (
    <>
      <Reason tone={wasRefused(exchange) && tone !== 'bad' ? 'warn' : tone}>
        {response?.status ? <strong>{response.status} </strong> : null}
        {shown(reason)}
      </Reason>
      <code class="request-line muted" title={shown(request.url)}>
        {shown(`${request.method} ${request.url}`, 400)}
      </code>
      <Findings findings={findings.filter(({ message }) => !reason.includes(message))} />
      {pair && <Checks checks={pair.checks} />}
      {paired.length > 0 && <div class="side-by-side">{paired.map(tokenReport)}</div>}
      <Some items={others} step={5}>
        {(reports) => reports.map(tokenReport)}
      </Some>
    </>
  );
}
