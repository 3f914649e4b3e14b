/** A token in a text. */
export interface Found {
  /** The token as a server would get it: unescaped, and joined if it was wrapped or split. */
  raw: string;
  /** Where it stands in the text as written, from its first character to just past its last. */
  start: number;
  end: number;
  /** Texts just before the token that its signature may cover, the likeliest first. Only Arianee tokens have any. */
  prefixes: string[];
}

export type Place = 'header' | 'cookie' | 'query' | 'fragment' | 'path' | 'body' | 'message';

/** A token in an exchange. A WebSocket message that the page sent is on the request side. */
export interface Sighting extends Pick<Found, 'raw' | 'prefixes'> {
  side: 'request' | 'response';
  place: Place;
  /** Of the header, cookie, parameter or JSON key; empty where there is none. */
  name: string;
  /** When a message was sent, in milliseconds since 1970. */
  at?: number;
}
