import type { VNode } from 'preact';
import { visible } from '../../../diagnosis/visible.ts';
import { engine, useEngine } from '../engine/client.ts';

const MOST_CHARACTERS = 8000;

export function RawToken({ raw }: { raw: string }): VNode {
  const parts = useEngine(() => engine.partsOf(raw), [raw]) ?? [];
  const text = raw.slice(0, MOST_CHARACTERS);
  const roles = [...new Set(parts.map(({ role }) => role))].filter((role) => role !== 'separator');
  return (
    <section>
      <div class="spaced">
        <h4>Token</h4>
        {roles.map((role) => (
          <span key={role} class={`legend part-${role}`}>
            {role}
          </span>
        ))}
      </div>
      <code class="raw">
        {parts.length === 0 && visible(text)}
        {parts.map(({ start, end, role }) => (
          <span key={start} class={`part-${role}`} title={role}>
            {visible(text.slice(start, end))}
          </span>
        ))}
        {text.length < raw.length && `… (${raw.length.toLocaleString('en')} characters; “Copy token” takes all)`}
      </code>
    </section>
  );
}
