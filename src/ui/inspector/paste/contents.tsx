import type { VNode } from 'preact';
import { READABLE_FORMATS } from '../../../tokens/readable.ts';
import type { Loose, LooseToken } from '../engine/loose.ts';
import type { Log } from '../log/log.ts';
import { openFile } from '../open-file.ts';
import { Checks, Findings, Reason } from '../report/findings.tsx';
import { counted, shown } from '../report/labels.ts';
import { TokenReport } from '../report/token-report.tsx';
import { Explanation } from '../requests/explanation.tsx';
import { RequestDetail } from '../requests/request-detail.tsx';
import { Empty, Scroller, Some } from '../widgets/layout.tsx';
import { pastedText } from './pasted.ts';

export function Problems({ problems }: { problems: string[] }): VNode | null {
  if (problems.length === 0) return null;
  return (
    <div class="message-bar warn" role="status">
      {shown(problems.join(' '))}
    </div>
  );
}

export function NoTokens({ requests }: { requests: number }): VNode {
  return (
    <Empty title="No token found">
      <p>
        {requests > 0 && `Read ${counted(requests, 'request')}. `}
        Countersign reads {READABLE_FORMATS}. An opaque token, such as a session id, means something only to its server.
      </p>
    </Empty>
  );
}

function LoosePair({ pair, tokens }: { pair: Loose['pairs'][number]; tokens: LooseToken[] }): VNode {
  const [first, ...others] = pair.findings;
  const both = [pair.access, pair.confirmation].flatMap((index) => tokens[index] ?? []);
  return (
    <>
      <Reason tone={first ? 'bad' : 'good'}>
        {first ? shown(first.message) : 'The confirmation belongs to this access token, and is fresh.'}
      </Reason>
      <Findings findings={others} />
      <Checks checks={pair.checks} />
      <div class="side-by-side">
        {both.map(({ report, judgedAt }) => (
          <TokenReport key={report.raw} report={report} moment={{ at: judgedAt, name: 'checked' }} />
        ))}
      </div>
    </>
  );
}

function Contents({ log, requests }: { log: Log; requests: number }): VNode {
  const rows = log.rows.value;
  const { tokens, pairs } = log.loose.value;
  if (tokens.length === 0 && rows.length === 0) return <NoTokens requests={requests} />;
  if (tokens.length === 0 && rows.length === 1) return <RequestDetail rows={rows} />;

  const paired = new Set(pairs.flatMap(({ access, confirmation }) => [access, confirmation]));
  const items = [
    ...rows.map((row) => <Explanation key={row.id} row={row} />),
    ...pairs.map((pair) => <LoosePair key={`pair ${pair.confirmation}`} pair={pair} tokens={tokens} />),
    ...tokens.flatMap(({ report, judgedAt }, index) =>
      paired.has(index) ? (
        []
      ) : (
        <TokenReport isAlone key={report.raw} report={report} moment={{ at: judgedAt, name: 'checked' }} />
      ),
    ),
  ];
  return (
    <Scroller label="What the text holds">
      {items.length > 1 && (
        <div class="spaced spread">
          <span class="muted">
            {counted(log.tokens().length, 'token')}
            {rows.length > 0 && `, ${counted(rows.length, 'request')}`}
          </span>
          <button type="button" class="quiet" onClick={() => openFile('the pasted text', pastedText.value)}>
            Show as a list
          </button>
        </div>
      )}
      <Some items={items} step={4}>
        {(some) => some}
      </Some>
    </Scroller>
  );
}

export function PastedContents({ log, requests }: { log: Log; requests: number }): VNode {
  return (
    <>
      <Problems problems={log.loose.value.problems} />
      <Contents log={log} requests={requests} />
    </>
  );
}
