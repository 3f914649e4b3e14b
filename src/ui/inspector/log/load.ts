import { engine } from '../engine/client.ts';
import type { Log } from './log.ts';

/** Fills a new log from a text or a file. It stops early once the log is closed. Gives the number of requests read. */
export async function load(log: Log, input: Blob | string): Promise<number> {
  const count = await engine.open(log.name, input);
  while (!log.isClosed) {
    const batch = await engine.nextExchanges(log.name);
    if (batch.length === 0 || log.isClosed) break;
    for (const [id, exchange] of batch) log.put(id, exchange);
    await log.flush();
  }
  if (!log.isClosed) await log.showLoose(() => engine.looseTokens(log.name));
  return count;
}
