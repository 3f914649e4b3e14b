// `npm start`: the demo, in a browser that has the extension. `npm run dev` adds hot reload.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { allFilesReady } from '@crxjs/vite-plugin';
import type { Browser, Page } from 'puppeteer-core';
import { createServer, normalizePath, type ViteDevServer } from 'vite';
import { describeOutcome, startDemo } from '../src/demo/start-demo.ts';
import { inPackage } from '../src/package-root.ts';
import { approvalWindow, launchWithExtension, press } from './browser.ts';

/** An extension page has no port of its own from which Vite's client could guess the server's. */
const PORT = 5417;

const CONTENT_SCRIPTS = ['bridge', 'hint', 'page'].map((name) => inPackage('src/content', name, 'index.ts'));

/** crxjs rebuilds a content script only when its entry changes, not when a file that it imports does. */
function followContentImports({ watcher }: ViteDevServer): void {
  watcher.on('change', (file) => {
    if (CONTENT_SCRIPTS.includes(file) || !/\/src\/(content|protocol|schemes)\//.test(normalizePath(file))) return;
    for (const entry of CONTENT_SCRIPTS) watcher.emit('change', entry);
  });
}

/** Resolves once dist/dev holds an extension that follows the source. */
async function startDevServer(): Promise<ViteDevServer> {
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
async function allowReloads(browser: Browser): Promise<void> {
  const page = await browser.newPage();
  await page.goto('chrome://extensions');
  await page.evaluate('chrome.developerPrivate.updateProfileConfiguration({ inDeveloperMode: true })');
  await page.close();
}

const hasDisplay =
  !process.argv.includes('--headless') &&
  (process.platform !== 'linux' || !!(process.env.DISPLAY || process.env.WAYLAND_DISPLAY));

/** The extension registers its scripts a moment after it is installed. */
async function openSite(browser: Browser, site: string): Promise<Page> {
  const page = (await browser.pages())[0] ?? (await browser.newPage());
  for (let attempt = 0; attempt < 50; attempt++) {
    await page.goto(site);
    if (await page.evaluate(() => 'countersign' in window)) return page;
    await sleep(200);
  }
  throw new Error('The extension did not start. It needs Chrome, Chromium or Edge 145 or later.');
}

async function playHeadless(browser: Browser, page: Page): Promise<void> {
  console.log('There is no display, so the demo plays by itself.\n\nPress Play, and approve the lock:');
  await press(page, 'Play');
  await press(await approvalWindow(browser), 'Approve');
  await page.waitForFunction(() => (document.querySelector('video')?.currentTime ?? 0) > 3);

  console.log('\nThe video plays. Now someone else tries its URL:');
  await press(page, 'Try the copied URL');
  await page.waitForSelector('#tried.badge');
  if (!(await page.$('#tried.good'))) throw new Error('The server accepted a copied URL.');
  console.log('\nThe viewer’s requests were accepted, and the copied URL got 401.');
}

const devServer = process.argv.includes('--dev') ? await startDevServer() : null;
const demo = await startDemo();
demo.outcomes.on('outcome', (outcome) => console.log(describeOutcome(outcome)));
try {
  const { browser } = await launchWithExtension(
    'chromium',
    {
      headless: !hasDisplay,
      ...(hasDisplay && { defaultViewport: null }),
    },
    devServer ? 'dev' : 'chromium',
  );
  try {
    if (devServer) await allowReloads(browser);
    const page = await openSite(browser, demo.site);
    if (hasDisplay) {
      console.log(`The demo is open at ${demo.site}. Press Play. Close the browser, or press Ctrl-C, to stop.\n`);
      const child = browser.process();
      if (child) await once(child, 'exit');
    } else await playHeadless(browser, page);
  } finally {
    await browser.close();
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
} finally {
  await Promise.all([demo.close(), devServer?.close()]);
}
