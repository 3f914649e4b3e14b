import type { VNode } from 'preact';
import type { Exchange, Header } from '../../../traffic/exchange.ts';
import { shown } from '../report/labels.ts';
import { Scroller } from '../widgets/scroller.tsx';

function Side({ title, headers }: { title: string; headers: Header[] }): VNode {
  return (
    <section>
      <h3>{title}</h3>
      <dl class="facts headers">
        {headers.slice(0, 200).map(([name, value]) => (
          <div key={name + value}>
            <dt>{shown(name, 100)}</dt>
            <dd>
              <code>{shown(value)}</code>
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

export function Headers({ exchange: { request, response } }: { exchange: Exchange }): VNode {
  return (
    <Scroller label="Headers">
      <Side title="Request" headers={[[request.method, request.url], ...request.headers]} />
      {response && <Side title={`Response ${response.status}`} headers={response.headers} />}
    </Scroller>
  );
}
