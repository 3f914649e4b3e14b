import type { Signal } from '@preact/signals';
import type { JSX } from 'preact';
import type { HttpRequest } from '../../traffic/exchange.ts';
import { type Draft, headersAsText } from './draft.ts';

export function Editor({ request, draft }: { request: HttpRequest; draft: Signal<Draft> }): JSX.Element {
  const { method, url, headers, body } = request;
  const isEdited = Object.keys(draft.value).length > 0;
  const field = (name: keyof Draft, captured: string) => ({
    name,
    value: draft.value[name] ?? captured,
    spellcheck: false,
    onInput(event: { currentTarget: { value: string } }): void {
      draft.value = { ...draft.value, [name]: event.currentTarget.value };
    },
  });
  const reset = (): void => {
    draft.value = {};
  };

  return (
    <details class="replay-editor">
      <summary>Edit the request {isEdited && <span class="badge warn">edited</span>}</summary>
      <div class="replay-fields">
        <label>
          Method
          <input {...field('method', method)} />
        </label>
        <label>
          URL
          <input {...field('url', url)} />
        </label>
        <label class="whole">
          Headers, one on each line
          <textarea rows={7} wrap="off" {...field('headers', headersAsText(headers))} />
        </label>
        {body instanceof Uint8Array ? (
          <p class="whole muted">
            The body is binary ({body.length.toLocaleString('en')} bytes), and is sent as captured.
          </p>
        ) : (
          <label class="whole">
            Body
            <textarea rows={body ? 5 : 2} {...field('body', body ?? '')} />
          </label>
        )}
      </div>
      <button type="button" class="quiet" disabled={!isEdited} onClick={reset}>
        Undo my edits
      </button>
    </details>
  );
}
