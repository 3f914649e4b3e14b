import type { HttpRequest } from './exchange.ts';

export { isLoopback } from '../tokens/issuer/address.ts';

/** Null for text that is no absolute URL. */
export function parseUrl(text: string, base?: string): URL | null {
  // A header that is absent comes here as empty text, and throwing for each would be slow.
  if (text === '') return null;
  try {
    return new URL(text, base);
  } catch {
    return null;
  }
}

let last: { text: string; url: URL | null } = { text: '', url: null };

/** The parsed URL of a request. One check after another asks for it, so the last is kept. */
export function urlOf({ url: text }: HttpRequest): Readonly<URL> | null {
  if (text !== last.text) last = { text, url: parseUrl(text) };
  return last.url;
}
