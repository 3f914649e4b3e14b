import type { VNode } from 'preact';
import { type Meaning, type Meanings, meaningOf } from '../../../tokens/format.ts';
import type { Claims, Json } from '../../../tokens/report.ts';
import { timeOf } from '../../../tokens/time.ts';
import { CopyButton } from '../widgets/copy.tsx';
import { Some } from '../widgets/some.tsx';
import { flatten, textOf } from './flatten.ts';
import { localTime, shown } from './labels.ts';

export function Value({ value }: { value: Json }): VNode {
  return <code class={`value-${typeof value}`}>{value === '' ? '""' : shown(textOf(value))}</code>;
}

/** A nested claim's meaning stands beside the first of its members. */
const rootOf = (path = ''): string => path.split('.', 1)[0] ?? '';

function explain(meaning: Meaning | undefined, value: Json): string | undefined {
  const time = meaning?.time && localTime(timeOf(value, meaning.time));
  return time ? `${meaning.text}: ${time}` : meaning?.text;
}

interface Props {
  title: string;
  claims: Claims;
  meanings?: Meanings;
}

export function ClaimTable({ title, claims, meanings = {} }: Props): VNode | null {
  const flat = flatten(claims);
  if (flat.length === 0) return null;
  return (
    <section>
      <h4>{title}</h4>
      <Some items={flat} step={60}>
        {(rows) => (
          <dl class="facts claims">
            {rows.map(([path, value], index) => (
              <div key={path}>
                <dt>
                  <code>{shown(path, 100)}</code>
                </dt>
                <dd>
                  <span class="value">
                    <Value value={value} />
                    <CopyButton asIcon label={`Copy ${shown(path, 100)}`} text={() => textOf(value)} />
                  </span>
                  <span class="muted">
                    {rootOf(path) !== rootOf(rows[index - 1]?.[0]) && explain(meaningOf(meanings, rootOf(path)), value)}
                  </span>
                </dd>
              </div>
            ))}
          </dl>
        )}
      </Some>
    </section>
  );
}
