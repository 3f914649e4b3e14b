// An XHR reads its body and fires its events at fixed moments. These stand in for it when a lock makes it wait.
import type { Outcome } from './refusal.ts';

export type Body = Parameters<XMLHttpRequest['send']>[0];

/** An event that was kept from the page, and the state that it was fired in. */
export interface Withheld {
  event: Event;
  readyState: number;
}

/** The body as it is now: `send` reads it at once, so the page is free to change it afterwards. */
export function snapshotOf(body: Body): Body {
  if (body === null || body === undefined) return body;
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice();
  // By its tag, since `instanceof` fails for an object from another frame.
  const kind = Object.prototype.toString.call(body).slice('[object '.length, -1);
  if (kind === 'Blob' || kind === 'File') return body;
  if (kind === 'ArrayBuffer') return (body as ArrayBuffer).slice(0);
  if (kind === 'URLSearchParams') return new URLSearchParams(body as URLSearchParams);
  if (kind.endsWith('Document')) return (body as Document).cloneNode(true) as Document;
  if (kind !== 'FormData') return String(body);
  const copy = new FormData();
  (body as FormData).forEach((value, name) => void copy.append(name, value));
  return copy;
}

export function outcomeOf(xhr: XMLHttpRequest, url: string): Outcome {
  // Asking by name for a header that CORS hides would log an error in the page's console.
  const header = (name: string): string | null =>
    new RegExp(`^${name}: (.*)`, 'im').exec(xhr.getAllResponseHeaders())?.[1] ?? null;
  return { status: xhr.status, url, header };
}

/** Gives the page a finished response's events in order, until it aborts the request or opens another. */
export function replayEvents(xhr: XMLHttpRequest, events: readonly Withheld[], isCurrent: () => boolean): void {
  for (const { event, readyState } of events) {
    const unfinished = readyState !== xhr.DONE;
    if (unfinished) Object.defineProperty(xhr, 'readyState', { value: readyState, configurable: true });
    xhr.dispatchEvent(event instanceof ProgressEvent ? new ProgressEvent(event.type, event) : new Event(event.type));
    Reflect.deleteProperty(xhr, 'readyState');
    if (unfinished && !isCurrent()) return;
  }
}
