// `npm start`: the demo, in a browser that has the extension. `npm run dev` adds hot reload.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, Page } from 'puppeteer-core';
import { describeOutcome, startDemo } from '../src/demo/start-demo.ts';
import { approvalWindow, press } from './approve.ts';
import { allowReloads, startDevServer } from './dev-server.ts';
import { launchWithExtension } from './launch-browser.ts';

const hasDisplay = process.platform !== 'linux' || !!(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);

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
