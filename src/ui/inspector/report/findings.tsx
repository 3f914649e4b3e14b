import type { ComponentChildren, VNode } from 'preact';
import type { PairCheck } from '../../../schemes/scheme.ts';
import type { Finding } from '../../../tokens/report.ts';
import type { Outcome, Tone } from '../log/row.ts';
import { Icon } from '../widgets/icon.tsx';
import { shown } from './labels.ts';

const TONES = { error: 'bad', warning: 'warn', info: '' } as const;

export function VerdictMark({ label, tone }: Outcome): VNode {
  return (
    <span class={`verdict toned ${tone}`}>
      <Icon name={tone || 'info'} />
      <span>{label}</span>
    </span>
  );
}

/** The answer, which comes before everything else. */
export function Reason({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`reason ${tone}`}>
      <Icon name={tone || 'info'} />
      <p>{children}</p>
    </div>
  );
}

export function Findings({ findings }: { findings: readonly Finding[] }): VNode | null {
  if (findings.length === 0) return null;
  return (
    <ul class="findings plain">
      {findings.slice(0, 50).map(({ code, severity, message }) => (
        <li key={code + message} class={TONES[severity]} title={code}>
          <Icon name={TONES[severity] || 'info'} />
          <span class="visually-hidden">{severity}: </span>
          <span>{shown(message)}</span>
        </li>
      ))}
    </ul>
  );
}

export function Checks({ checks }: { checks: readonly PairCheck[] }): VNode {
  return (
    <section>
      <h3>The server’s app-lock checks</h3>
      <ul class="findings checks plain">
        {checks.map(({ label, passed, problem }) => (
          <li key={label} class={passed ? 'good' : 'bad'} title={problem ? shown(problem) : undefined}>
            <Icon name={passed ? 'tick' : 'close'} />
            <span class="visually-hidden">{passed ? 'Passed: ' : 'Failed: '}</span>
            <span>{label}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
