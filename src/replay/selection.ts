import type { HttpRequest } from '../traffic/exchange.ts';
import { headerValue } from '../traffic/headers.ts';
import type { Carried } from './carried.ts';

export const SKIP_REASONS = {
  'no-token': 'It carries no token.',
  'lone-confirmation': 'It has a confirmation, but its access token is missing from the capture.',
  preflight: 'It is a CORS preflight, which a server answers without credentials.',
  'not-http': 'It is not a plain HTTP request: WebSockets and other schemes are not replayed.',
  unsafe: 'Its method can change data on the server.',
  filtered: 'It was filtered out.',
  interrupted: 'The run was stopped before it was finished.',
} as const;

export type SkipCode = keyof typeof SKIP_REASONS;

export function isSafe({ method }: HttpRequest): boolean {
  return /^(?:GET|HEAD|OPTIONS)$/i.test(method);
}

/** Why a request is not replayed, or null when it is. */
export function skipCodeOf(request: HttpRequest, carried: Carried, unsafe: boolean): SkipCode | null {
  const has = (name: string): boolean => headerValue(request.headers, name) !== undefined;
  if (request.method === 'OPTIONS' && has('access-control-request-method')) return 'preflight';
  if (carried.access.length === 0 && !carried.proofs.some(({ scheme }) => scheme.perRequest)) {
    return carried.proofs.length > 0 ? 'lone-confirmation' : 'no-token';
  }
  if (!/^https?:\/\//i.test(request.url) || has('sec-websocket-key')) return 'not-http';
  return unsafe || isSafe(request) ? null : 'unsafe';
}

/** The origin that the user typed, or null where the text is anything more or less than one. */
export function parseTarget(text: string): string | null {
  const typed = text.trim();
  return /^https?:\/\/[^/?#@\\\s]+\/?$/i.test(typed) && URL.canParse(typed) ? new URL(typed).origin : null;
}
