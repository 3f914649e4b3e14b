import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { engine } from '../engine/client.ts';
import type { DraftText } from '../engine/signing.ts';
import { abridged, labelOf, shown } from '../report/labels.ts';
import { TokenReport } from '../report/token-report.tsx';
import { activeTab, compared } from '../state.ts';
import { Empty, Scroller } from '../widgets/layout.tsx';
import { draft, prepareTemplates, setClaims, startFromTemplate } from './draft.ts';
import { KeyCard } from './key-card.tsx';
import { OptionsForm } from './options-form.tsx';
import { SignButtons } from './sign-buttons.tsx';
import type { Wallets } from './signing.ts';
import { attempt, signed, signProblem } from './signing.ts';

function Claims({ editing }: { editing: DraftText }): VNode {
  const original = draft.value?.original;
  const refresh = async (): Promise<void> => setClaims(await engine.withFreshTimes(editing));
  return (
    <section class="stack tight">
      <div class="spaced spread">
        <h3>
          Claims{' '}
          {original && (
            <span class="muted">
              from a copy of {labelOf(original)} <code>{abridged(original.raw)}</code>
            </span>
          )}
        </h3>
        <div class="actions">
          <button type="button" class="quiet" title="Start the same life now" onClick={() => attempt(refresh)}>
            Fresh times
          </button>
          <button
            type="button"
            class="quiet"
            onClick={() => attempt(() => startFromTemplate(editing.format, editing.options))}
          >
            Reset to the template
          </button>
        </div>
      </div>
      <textarea
        aria-label="Claims"
        rows={Math.min(18, Math.max(7, editing.claims.split('\n').length))}
        autocomplete="off"
        spellcheck={false}
        value={editing.claims}
        onInput={(event) => setClaims(event.currentTarget.value)}
      />
    </section>
  );
}

function NewToken(): VNode {
  const box = useRef<HTMLDivElement>(null);
  const result = signed.value;
  // In a narrow dock the new token stands below the form, out of sight.
  useEffect(() => signed.subscribe((now) => now !== result && box.current?.scrollIntoView({ block: 'nearest' })), []);
  const original = draft.value?.original;
  const isCurrent = result?.from === draft.value;

  function compare(): void {
    compared.value = original && result ? [original, result.report] : [];
    activeTab.value = 'compare';
  }

  return (
    <div ref={box} class="new-token stack">
      {!result && (
        <Empty title="The new token appears here">
          <p>Only Sign makes one. To start from a token that you have seen, press “Edit a copy” on its report.</p>
        </Empty>
      )}
      {result && !isCurrent && (
        <p class="notice warn">This token does not have your latest edits. Sign again for that.</p>
      )}
      {result && (
        <TokenReport
          key={result.report.raw}
          report={result.report}
          moment={{ at: result.at, name: 'checked' }}
          caption={shown(result.by)}
          isTokenFirst
        />
      )}
      {isCurrent && original && (
        <button type="button" class="quiet more" onClick={compare}>
          Compare with the original
        </button>
      )}
    </div>
  );
}

export function SignView({ wallets }: { wallets: Wallets | undefined }): VNode | null {
  useEffect(() => void attempt(prepareTemplates), []);
  const editing = draft.value;
  if (!editing) return null;
  return (
    <Scroller label="Sign a token">
      <div class="sign">
        <div class="stack">
          <OptionsForm format={editing.format} options={editing.options} />
          <Claims editing={editing} />
          <KeyCard draft={editing} />
          {signProblem.value && (
            <p class="notice bad" role="alert">
              {shown(signProblem.value)}
            </p>
          )}
          <SignButtons draft={editing} wallets={wallets} />
        </div>
        <NewToken />
      </div>
    </Scroller>
  );
}
