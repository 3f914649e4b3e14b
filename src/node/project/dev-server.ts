import { allFilesReady } from '@crxjs/vite-plugin';
import type { Browser } from 'puppeteer-core';
import { createServer, type ViteDevServer } from 'vite';

/** An extension page has no port of its own from which Vite's client could guess the server's. */
const PORT = 5417;

/** Resolves once dist/dev holds an extension that follows the source. */
export async function startDevServer(): Promise<ViteDevServer> {
  const server = await createServer({
    mode: 'chromium',
    server: { port: PORT, strictPort: true, hmr: { clientPort: PORT } },
  });
  await server.listen();
  await allFilesReady();
  return server;
}

/** Outside developer mode, Chromium disables an unpacked extension when it reloads. */
export async function allowReloads(browser: Browser): Promise<void> {
  const page = await browser.newPage();
  await page.goto('chrome://extensions');
  await page.evaluate('chrome.developerPrivate.updateProfileConfiguration({ inDeveloperMode: true })');
  await page.close();
}
