import type { Exchange, HttpRequest, HttpResponse } from '../../../traffic/exchange.ts';

export const MAX_REQUESTS = 10_000;
export const MAX_MEGABYTES = 100;
/** A live response body past this size is not read. */
export const MAX_BODY_BYTES = 2_000_000;

export function isOverCap(requests: number, bytes: number): boolean {
  return requests > MAX_REQUESTS || bytes > MAX_MEGABYTES * 1_000_000;
}

function sizeOfSide({ headers, body }: HttpRequest | HttpResponse): number {
  return headers.reduce((sum, [name, value]) => sum + name.length + value.length, body?.length ?? 0);
}

/** Of the captured text and bytes, counting a character as a byte. */
export function sizeOf({ request, response, messages }: Exchange): number {
  const sides = request.url.length + sizeOfSide(request) + (response ? sizeOfSide(response) : 0);
  return messages.reduce((sum, { data }) => sum + data.length, sides);
}

/** Takes as many as can cross a worker boundary in a few milliseconds, and leaves the rest in the iterator. */
export function takeBatch(entries: Iterator<[number, Exchange]>): [id: number, Exchange][] {
  const batch: [number, Exchange][] = [];
  let bytes = 0;
  while (batch.length < 32 && bytes < 1_000_000) {
    const { done, value } = entries.next();
    if (done) break;
    batch.push(value);
    bytes += sizeOf(value[1]);
  }
  return batch;
}
