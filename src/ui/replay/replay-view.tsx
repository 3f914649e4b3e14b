import { signal } from '@preact/signals';
import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { webOrigin } from '../../lock/origins.ts';
import type { Exchange } from '../../traffic/exchange.ts';
import { useAccessPrompt } from '../inspector/access.ts';
import { useAttempt } from '../kit/attempt.tsx';
import { Editor } from './editor.tsx';
import type { Stage } from './session.ts';
import './replay.css';
import { Results, Summary } from './results.tsx';
import { createSession, type Mode, type Session } from './session.ts';

interface QuestionProps<Name> {
  stage: Extract<Stage, { name: Name }>;
  onCancel(): void;
}

const list = (items: string[]): string => new Intl.ListFormat('en').format(items);

function Question(props: { text: string; yes: string; onYes(): void; onCancel(): void }): JSX.Element {
  const cancel = useRef<HTMLButtonElement>(null);
  useEffect(() => cancel.current?.focus(), []);
  return (
    <div class="notice warn stack replay-question">
      <p role="alert">{props.text}</p>
      <div class="row">
        <button type="button" class="primary" onClick={props.onYes}>
          {props.yes}
        </button>
        <button type="button" ref={cancel} onClick={props.onCancel}>
          Cancel
        </button>
      </div>
    </div>
  );
}

function AccessQuestion({ stage, onCancel }: QuestionProps<'needs-access'>): JSX.Element {
  const { run, outcome } = useAttempt();
  const prompt = useAccessPrompt();
  const text = `Countersign has no access to ${list(stage.origins)} yet. Nothing has been sent.`;
  return (
    <>
      <Question
        text={text}
        yes="Allow access…"
        onYes={() => run(() => prompt(stage.origins, stage.retry))}
        onCancel={onCancel}
      />
      {outcome}
    </>
  );
}

function ConsentQuestion({ stage, onCancel }: QuestionProps<'needs-consent'>): JSX.Element {
  const text = `${list(stage.methods)} can change data on ${list(stage.origins)}. Nothing has been sent yet.`;
  return <Question text={text} yes="Send anyway" onYes={stage.send} onCancel={onCancel} />;
}

interface Props {
  exchanges: Exchange[];
  session: Session;
}

/** It outlives a selection, so that a tester can walk through requests against one server. */
const target = signal('');

function Replay({ exchanges, session }: Props): JSX.Element {
  const { edits } = session;
  useEffect(() => session.stop, [session]);
  // An answer must be to the request as it now stands.
  useEffect(session.dismiss, [edits.value, target.value]);

  const stage = session.stage.value;
  const only = exchanges.length === 1 ? exchanges[0] : undefined;
  const start = (mode: Mode) => (): void => {
    if (stage.name === 'running') return;
    void session.start({ exchanges, edits: edits.value, target: target.value, mode });
  };
  // Not `disabled`, which would drop the keyboard's focus in the middle of a run.
  const action = { type: 'button', 'aria-disabled': stage.name === 'running' } as const;

  return (
    <div class="replay stack">
      <div class="row wrap">
        <button {...action} class="primary" onClick={start('test')}>
          {only ? 'Test this endpoint' : `Test ${exchanges.length} requests`}
        </button>
        <button {...action} onClick={start('audit')}>
          Audit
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
      {only && <Editor request={only.request} edits={edits} />}

      {stage.name === 'idle' && (
        <p class="muted">
          A test sends the request signed anew, then each way that the server should refuse it. An audit adds the
          well-known mistakes, such as an unsigned JWT or a reused proof. The live lock signs confirmations. A test key,
          set in the Sign tab, issues its own tokens again.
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
