import { signal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { webOrigin } from '../../lock/origins.ts';
import type { Exchange } from '../../traffic/exchange.ts';
import { Editor } from './editor.tsx';
import { AccessQuestion, ConsentQuestion } from './questions.tsx';
import './replay.css';
import { Results, Summary } from './results.tsx';
import { createSession, type Mode, type Session } from './session.ts';

interface Props {
  exchanges: Exchange[];
  session: Session;
}

/** It outlives a selection, so that a tester can walk through requests against one server. */
const target = signal('');

function Replay({ exchanges, session }: Props): JSX.Element {
  const { draft } = session;
  useEffect(() => session.stop, [session]);
  // An answer must be to the request as it now stands.
  useEffect(session.dismiss, [draft.value, target.value]);

  const stage = session.stage.value;
  const only = exchanges.length === 1 ? exchanges[0] : undefined;
  const start = (mode: Mode) => (): void => {
    if (stage.name === 'running') return;
    void session.start({ exchanges, draft: draft.value, target: target.value, mode });
  };
  // Not `disabled`, which would drop the keyboard's focus in the middle of a run.
  const action = { type: 'button', 'aria-disabled': stage.name === 'running' } as const;

  return (
    <div class="replay stack">
      <div class="row wrap">
        <button {...action} class="primary" onClick={start('test')}>
          {only ? 'Test this endpoint' : `Test ${exchanges.length} requests`}
        </button>
        <button {...action} onClick={start('fresh')}>
          Replay signed anew
        </button>
        <button {...action} onClick={start('as-captured')}>
          Replay as captured
        </button>
        <label class="row replay-target">
          Send to
          <input
            name="target"
            value={target.value}
            placeholder={(only && webOrigin(only.request.url)) ?? 'the captured origin'}
            spellcheck={false}
            onInput={(event) => {
              target.value = event.currentTarget.value;
            }}
          />
        </label>
      </div>
      {only && <Editor request={only.request} draft={draft} />}

      {stage.name === 'idle' && (
        <p class="muted">
          A test sends the request signed anew, then each way that the server should refuse it. The live lock signs
          confirmations. A test key, set in the Sign tab, issues its own tokens again.
        </p>
      )}
      {stage.name === 'invalid' && (
        <p class="notice bad" role="alert">
          {stage.message}
        </p>
      )}
      {stage.name === 'needs-access' && <AccessQuestion stage={stage} onCancel={session.dismiss} />}
      {stage.name === 'needs-consent' && <ConsentQuestion stage={stage} onCancel={session.dismiss} />}
      {(stage.name === 'running' || stage.name === 'finished') && (
        <>
          <Summary stage={stage} onStop={session.stop} />
          <Results results={stage.name === 'running' ? stage.results : stage.run.results} exchanges={exchanges} />
        </>
      )}
    </div>
  );
}

let latest: { selection: string; session: Session } | undefined;

/** Replays and tests the selected requests. Edits and results last until another selection is shown here. */
export function ReplayView({ exchanges }: { exchanges: Exchange[] }): JSX.Element {
  // Not by identity: an exchange is made anew when its response body arrives.
  const names = exchanges.map(({ sentAt, request }) => [sentAt, exchanges.length === 1 ? request : request.url]);
  const selection = JSON.stringify(names, (_, value) => (value instanceof Uint8Array ? value.length : value));
  if (latest?.selection !== selection) latest = { selection, session: createSession() };
  return <Replay key={selection} exchanges={exchanges} session={latest.session} />;
}
