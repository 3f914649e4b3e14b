import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { useAccessPrompt } from '../inspector/access.ts';
import { useAttempt } from '../kit/attempt.tsx';
import type { Stage } from './session.ts';

interface Props<Name> {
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

export function AccessQuestion({ stage, onCancel }: Props<'needs-access'>): JSX.Element {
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

export function ConsentQuestion({ stage, onCancel }: Props<'needs-consent'>): JSX.Element {
  const text = `${list(stage.methods)} can change data on ${list(stage.origins)}. Nothing has been sent yet.`;
  return <Question text={text} yes="Send anyway" onYes={stage.send} onCancel={onCancel} />;
}
