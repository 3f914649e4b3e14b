import type { VNode } from 'preact';
import { type DisclosedMark, disclosedNote, markOfMember } from '../../../diagnosis/wording.ts';
import { type Meaning, type Meanings, meaningOf } from '../../../tokens/format.ts';
import type { Claims, Disclosed, Json } from '../../../tokens/report.ts';
import { timeOf } from '../../../tokens/time.ts';
import { CopyButton } from '../widgets/copy.tsx';
import { Some } from '../widgets/layout.tsx';
import { localTime, shown } from './labels.ts';

type ClaimRow = [path: string, value: Json, mark: DisclosedMark];

/** Nested objects become paths, such as `cnf.aek`. A name with a dot of its own is quoted, so that no two collide. */
export function flatten(claims: Claims, parent = '', marks?: DisclosedMark): ClaimRow[] {
  return Object.entries(claims).flatMap(([name, value]): ClaimRow[] => {
    const path = parent + (/^[^."]+$/.test(name) ? name : JSON.stringify(name));
    const isNested = typeof value === 'object' && value !== null && !Array.isArray(value);
    const mark = markOfMember(marks, name);
    return isNested && Object.keys(value).length > 0 ? flatten(value, `${path}.`, mark) : [[path, value, mark]];
  });
}

const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value));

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
  disclosed?: Disclosed;
  meanings?: Meanings;
}

export function ClaimTable({ title, claims, disclosed, meanings = {} }: Props): VNode | null {
  const flat = flatten(claims, '', disclosed);
  if (flat.length === 0) return null;
  return (
    <section>
      <h4>{title}</h4>
      <Some items={flat} step={60}>
        {(rows) => (
          <dl class="facts claims">
            {rows.map(([path, value, mark], index) => (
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
                    {mark && (
                      <mark class="disclosed" title="From a disclosure, which the token's holder may leave out">
                        {disclosedNote(mark, value)}
                      </mark>
                    )}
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
