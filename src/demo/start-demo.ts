import { EventEmitter } from 'node:events';
import { generateKey } from '../tokens/ethereum/address.ts';
import type { Fault } from './faults.ts';
import { type Handler, type Listening, listenOnLoopback } from './http.ts';
import { mediaHandler, type Outcome } from './media-server.ts';
import { siteHandler } from './site-server.ts';

export interface DemoOptions {
  /** The site's port; the media server takes the next. 0 picks free ones. */
  port?: number | undefined;
  signerKey?: Uint8Array | undefined;
  /** Makes every path of the media server faulty in this way. */
  fault?: Fault | undefined;
}

export interface Demo {
  site: string;
  media: string;
  outcomes: EventEmitter<{ outcome: [Outcome] }>;
  close(): Promise<void>;
}

const USUAL_PORT = 4310;

export async function startDemo({ port, signerKey = generateKey(), fault }: DemoOptions = {}): Promise<Demo> {
  // Fixed ports keep saved captures working, but only a port that was asked for is worth failing over.
  const listen = (step: number, handle: Handler): Promise<Listening> =>
    port === undefined
      ? listenOnLoopback(USUAL_PORT + step, handle).catch(() => listenOnLoopback(0, handle))
      : listenOnLoopback(port && port + step, handle);

  const outcomes: Demo['outcomes'] = new EventEmitter();
  outcomes.setMaxListeners(0);
  const log = (outcome: Outcome): void => void outcomes.emit('outcome', outcome);
  const mediaServer = await listen(1, mediaHandler({ signerKey, fault, log }));
  const media = `http://127.0.0.1:${mediaServer.port}`;
  const siteServer = await listen(0, siteHandler({ signerKey, media, outcomes })).catch(async (error: unknown) => {
    await mediaServer.close();
    throw error;
  });
  return {
    site: `http://localhost:${siteServer.port}`,
    media,
    outcomes,
    close: async () => void (await Promise.all([siteServer.close(), mediaServer.close()])),
  };
}

export function describeOutcome({ method, file, fault, refusal }: Outcome): string {
  return `  ${refusal ? 'refused ' : 'accepted'}  ${method} ${file}${refusal ? `  (${refusal})` : ''}${fault ? `  [${fault}]` : ''}`;
}
