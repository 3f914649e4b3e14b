import type { HttpRequest, HttpResponse } from '../traffic/exchange.ts';

export interface Delivery {
  /** The request as it left. */
  sent: HttpRequest;
  response: HttpResponse;
  /** The response's body was longer than we keep, or never ended. */
  truncated: boolean;
  /** Where the request could not be sent as it was given. */
  notes: string[];
}

/** Sends one request, and follows no redirect. With no answer, it rejects with a message that names the cause. */
export type Transport = (request: HttpRequest, signal: AbortSignal) => Promise<Delivery>;
