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
