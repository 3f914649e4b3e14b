/** From a first character to just past the last. */
export interface Span {
  start: number;
  end: number;
}

/** A token in a text. Its own span is the first of its `parts`. */
export interface Found extends Span {
  /** The token as a server would get it: unescaped, and joined if it was wrapped or split. */
  raw: string;
  /** Where it stands in the text as written: one span, or several for a token split over cookies. */
  parts: Span[];
  /** For a token inside base64: where all of that base64 stands. `parts` are then the characters that encode the token. */
  carrier?: Span[];
  /** The key, parameter or header name just before it; empty where there is none. */
  name: string;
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

/** "the Authorization header", "the zuid cookie", "the path". */
export function placeName({ place, name }: Pick<Sighting, 'place' | 'name'>): string {
  if (place === 'message') return 'a socket message';
  if (place === 'path' || name === '') return `the ${place}`;
  if (place === 'body' || place === 'fragment') return `"${name}" in the ${place}`;
  return `the ${name} ${place === 'query' ? 'parameter' : place}`;
}
