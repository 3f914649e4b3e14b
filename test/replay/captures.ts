import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import type { Exchange, HttpRequest } from '../../src/traffic/exchange.ts';

export const requestTo = (url: string, rest: Partial<HttpRequest> = {}): HttpRequest => ({
  method: 'GET',
  url,
  headers: [],
  body: null,
  ...rest,
});

export const exchangeOf = (request: HttpRequest, rest: Partial<Exchange> = {}): Exchange => ({
  request,
  response: null,
  sentAt: null,
  messages: [],
  ...rest,
});

/** A folder that lasts as long as the test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'countersign-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  let serial = 0;
  const path = (name = 'file') => join(folder, `${serial++}-${name}`);
  function save(content: string | Uint8Array, name?: string) {
    const file = path(name);
    writeFileSync(file, content);
    return file;
  }
  return { folder, path, save };
}
