import type { ComponentChildren, JSX } from 'preact';
import { type MessageName, t } from '../kit/text.ts';

interface Props {
  title: MessageName;
  hint: MessageName;
  children: ComponentChildren;
}

export function Section({ title, hint, children }: Props): JSX.Element {
  return (
    <section class="card stack" aria-labelledby={title}>
      <div class="stack tight">
        <h2 id={title}>{t(title)}</h2>
        <p class="muted">{t(hint)}</p>
      </div>
      {children}
    </section>
  );
}

/** A submit handler that reads the form's fields as text. */
export function submitting(
  handle: (field: (name: string) => string, form: HTMLFormElement) => unknown,
): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const data = new FormData(form);
    handle((name) => String(data.get(name) ?? '').trim(), form);
  };
}
