import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Json, Report } from '../../../tokens/report.ts';
import { activeTab, compared } from '../state.ts';
import { Checkbox } from '../widgets/fields.tsx';
import { IconButton } from '../widgets/icon.tsx';
import { Scroller, Some } from '../widgets/layout.tsx';
import { flatten, Value } from './claims.tsx';
import { abridged, counted, labelOf, shown } from './labels.ts';

type FlatClaim = [path: string, value: Json];

function factsOf(report: Report): FlatClaim[] {
  const { verdict, signer, issuedAt, expiresAt, header, claims, embedded } = report;
  const own = Object.entries({ verdict, signer, issued: issuedAt, expires: expiresAt });
  return [
    ...[...flatten(claims), ...flatten(header ?? {}, '(header) ')].map(([path, value]): FlatClaim => [path, value]),
    ...own.flatMap(([name, value]): FlatClaim[] => (value === null ? [] : [[`(${name})`, value]])),
    ...(embedded ? factsOf(embedded).map(([path, value]): FlatClaim => [`(embedded) ${path}`, value]) : []),
  ];
}

function Cell({ value, other }: { value: Json | undefined; other: Json | undefined }): VNode {
  if (value === undefined) return <td class="muted">absent</td>;
  // Only quotes tell "1" from 1.
  const needsQuotes = typeof value === 'string' && other !== undefined && typeof other !== 'string';
  return (
    <td>
      <Value value={needsQuotes ? JSON.stringify(value) : value} />
    </td>
  );
}

export function Comparison({ left, right, onClose }: { left: Report; right: Report; onClose?: () => void }): VNode {
  const [hidesSame, setHidesSame] = useState(false);
  const [ours, theirs] = [new Map(factsOf(left)), new Map(factsOf(right))];
  const paths = [...new Set([...ours.keys(), ...theirs.keys()])];
  const differs = (path: string): boolean => JSON.stringify(ours.get(path)) !== JSON.stringify(theirs.get(path));
  const different = paths.filter(differs);
  return (
    <Scroller label="Comparison">
      <div class="row spread">
        <h3>{different.length === 0 ? 'No differences' : counted(different.length, 'difference')}</h3>
        <div class="row">
          <Checkbox label="Differences only" checked={hidesSame} onChange={setHidesSame} />
          {onClose && <IconButton icon="close" label="Close the comparison" onClick={onClose} />}
        </div>
      </div>
      <Some items={hidesSame ? different : paths} step={100}>
        {(rows) => (
          <table class="comparison">
            <thead>
              <tr>
                <th scope="col">Claim</th>
                {[left, right].map((report) => (
                  <th key={report} scope="col">
                    {labelOf(report)} <code class="muted">{abridged(report.raw)}</code>
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {rows.map((path) => (
                <tr key={path} class={differs(path) ? 'differs' : ''}>
                  <th scope="row">
                    <code>{shown(path, 100)}</code>
                    {differs(path) && <span class="toned warn"> ≠</span>}
                  </th>
                  <Cell value={ours.get(path)} other={theirs.get(path)} />
                  <Cell value={theirs.get(path)} other={ours.get(path)} />
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </Some>
    </Scroller>
  );
}

/** The first press picks a token, and the second, on any other, opens the comparison. */
export function CompareButton({ report }: { report: Report }): VNode {
  const first = compared.value.length === 1 ? compared.value[0] : undefined;
  const isPicked = first?.raw === report.raw;

  function pick(): void {
    if (!first || isPicked) {
      compared.value = isPicked ? [] : [report];
      return;
    }
    compared.value = [first, report];
    activeTab.value = 'compare';
  }

  return (
    <button type="button" class="quiet" aria-pressed={isPicked} onClick={pick}>
      Compare
    </button>
  );
}
