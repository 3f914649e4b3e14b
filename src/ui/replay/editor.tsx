import type { Signal } from '@preact/signals';
import type { JSX } from 'preact';
import type { Header, HttpRequest } from '../../traffic/exchange.ts';
import { headerValue } from '../../traffic/headers.ts';
import { onTheWire } from '../../traffic/write/wire.ts';

/** The fields that the user has edited. The rest are sent as captured, byte for byte. */
export type RequestEdits = Partial<Record<'method' | 'url' | 'headers' | 'body', string>>;

export function headersAsText(headers: readonly Header[]): string {
  return headers
    .filter(([name]) => !name.startsWith(':'))
    .map(([name, value]) => `${name}: ${value}`)
    .join('\n');
}

function parseHeaders(text: string): Header[] {
  return text.split('\n').flatMap((line, index): Header[] => {
    const [, name, value = ''] = /^\s*([\w!#$%&'*+.^`|~-]+)\s*:(.*)$/.exec(line) ?? [];
    if (name) return [[name, value.trim()]];
    if (line.trim() === '') return [];
    throw new Error(`Line ${index + 1} of the headers is not of the form “Name: value”. Mend or remove it.`);
  });
}

/** Throws, with a message for the user, where the edits make no request. */
export function applyEdits(request: HttpRequest, edits: RequestEdits): HttpRequest {
  const edited = { ...request, method: edits.method?.trim().toUpperCase() ?? request.method };
  if (edits.headers !== undefined) edited.headers = parseHeaders(edits.headers);
  if (edits.url !== undefined) {
    edited.url = edits.url.trim();
    // The captured Host belongs to the captured URL.
    const captured = headerValue(request.headers, 'host');
    edited.headers = edited.headers.filter(([name, value]) => name.toLowerCase() !== 'host' || value !== captured);
  }
  if (edits.body !== undefined) {
    // A text area turns CRLF into LF, and a multipart body needs it back.
    const usesCrlf = typeof request.body === 'string' && request.body.includes('\r\n');
    edited.body = (usesCrlf ? edits.body.replace(/\r?\n/g, '\r\n') : edits.body) || null;
  }
  if (Object.keys(edits).length > 0) onTheWire(edited);
  return edited;
}

export function Editor({ request, edits }: { request: HttpRequest; edits: Signal<RequestEdits> }): JSX.Element {
  const { method, url, headers, body } = request;
  const isEdited = Object.keys(edits.value).length > 0;
  const field = (name: keyof RequestEdits, captured: string) => ({
    name,
    value: edits.value[name] ?? captured,
    spellcheck: false,
    onInput(event: { currentTarget: { value: string } }): void {
      edits.value = { ...edits.value, [name]: event.currentTarget.value };
    },
  });
  const reset = (): void => {
    edits.value = {};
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
