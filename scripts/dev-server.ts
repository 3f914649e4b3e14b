import { allFilesReady } from '@crxjs/vite-plugin';
import type { Browser } from 'puppeteer-core';
import { createServer, normalizePath, type ViteDevServer } from 'vite';
import { inPackage } from '../src/package-root.ts';

/** An extension page has no port of its own from which Vite's client could guess the server's. */
const PORT = 5417;

const CONTENT_SCRIPTS = ['bridge', 'hint', 'page'].map((name) => inPackage('src/content', name, 'index.ts'));

/** crxjs rebuilds a content script only when its entry changes, not when a file that it imports does. */
function followContentImports({ watcher }: ViteDevServer): void {
  watcher.on('change', (file) => {
    if (CONTENT_SCRIPTS.includes(file) || !/\/src\/(content|protocol|lock)\//.test(normalizePath(file))) return;
    for (const entry of CONTENT_SCRIPTS) watcher.emit('change', entry);
  });
}

/** Resolves once dist/dev holds an extension that follows the source. */
export async function startDevServer(): Promise<ViteDevServer> {
  const server = await createServer({
    mode: 'chromium',
    server: { port: PORT, strictPort: true, hmr: { clientPort: PORT } },
  });
  followContentImports(server);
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
