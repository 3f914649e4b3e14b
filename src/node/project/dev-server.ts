import { allFilesReady } from '@crxjs/vite-plugin';
import { createServer, type ViteDevServer } from 'vite';

/** Resolves once dist/dev holds an extension that follows the source. */
export async function startDevServer(): Promise<ViteDevServer> {
  const server = await (await createServer({ mode: 'chromium' })).listen();
  await allFilesReady();
  return server;
}
