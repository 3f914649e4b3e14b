import type { Header, HttpRequest } from '../../traffic/exchange.ts';
import { headerValue } from '../../traffic/headers.ts';
import { onTheWire } from '../../traffic/write/wire.ts';

/** The fields that the user has edited. The rest are sent as captured, byte for byte. */
export type Draft = Partial<Record<'method' | 'url' | 'headers' | 'body', string>>;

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

/** Throws, with a message for the user, where the draft is no request. */
export function applyDraft(request: HttpRequest, draft: Draft): HttpRequest {
  const edited = { ...request, method: draft.method?.trim().toUpperCase() ?? request.method };
  if (draft.headers !== undefined) edited.headers = parseHeaders(draft.headers);
  if (draft.url !== undefined) {
    edited.url = draft.url.trim();
    // The captured Host belongs to the captured URL.
    const captured = headerValue(request.headers, 'host');
    edited.headers = edited.headers.filter(([name, value]) => name.toLowerCase() !== 'host' || value !== captured);
  }
  if (draft.body !== undefined) {
    // A text area turns CRLF into LF, and a multipart body needs it back.
    const usesCrlf = typeof request.body === 'string' && request.body.includes('\r\n');
    edited.body = (usesCrlf ? draft.body.replace(/\r?\n/g, '\r\n') : draft.body) || null;
  }
  if (Object.keys(draft).length > 0) onTheWire(edited);
  return edited;
}
