/** Order, case and repeats are kept as captured. */
export type Header = readonly [name: string, value: string];

/** Text where the capture holds text, else the exact bytes. */
export type Body = string | Uint8Array;

export interface HttpRequest {
  method: string;
  url: string;
  headers: Header[];
  body: Body | null;
}

export interface HttpResponse {
  status: number;
  headers: Header[];
  body: Body | null;
}

export interface SocketMessage {
  direction: 'sent' | 'received';
  /** Milliseconds since 1970. */
  at: number | null;
  data: Body;
}

/** Something that was sent and that the capture does not hold, such as the content of a file that a command names. */
export interface Missing {
  part: 'url' | 'headers' | 'body';
  /** Whole sentences, with the way out. */
  cause: string;
}

/** One request and what came of it, wherever it was captured. */
export interface Exchange {
  request: HttpRequest;
  response: HttpResponse | null;
  /** Milliseconds since 1970; null where the capture does not say. */
  sentAt: number | null;
  messages: SocketMessage[];
  /** How long after `sentAt` the request left: the wait in a queue and for a connection, in milliseconds. */
  delay?: number;
  /** From `sentAt` to the end of the response, in milliseconds. */
  duration?: number;
  /** The response came from the browser's cache or a service worker, so its headers may be old. */
  cached?: boolean;
  /** The request is incomplete, and so is not replayed. */
  missing?: Missing[];
}
