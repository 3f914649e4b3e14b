import axe from 'axe-core';
import type { Frame, LaunchOptions, Page } from 'puppeteer-core';
import { launchWithExtension } from '../../scripts/browser.ts';
import type { BrowserName } from '../../scripts/find-program.ts';
import { inPackage } from '../../src/package-root.ts';

export { approvalWindow, findPage, press } from '../../scripts/browser.ts';

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Polls until the probe gives something truthy. A probe that throws counts as not yet. */
export async function until<T>(probe: () => T | Promise<T>, what = 'a condition', timeout = 30_000) {
  const deadline = performance.now() + timeout;
  let failure: unknown;
  do {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      failure = error;
    }
    await sleep(40);
  } while (performance.now() < deadline);
  throw new Error(`Timed out waiting for ${what}`, { cause: failure });
}

/** The built extension in a real headless browser. */
export async function openExtension(name: BrowserName = 'chromium', options: LaunchOptions = {}) {
  const { browser, extensionOrigin } = await launchWithExtension(name, {
    ...options,
    extraPrefsFirefox: {
      'extensions.webextOptionalPermissionPrompts': false,
      'media.autoplay.default': 0,
      ...options.extraPrefsFirefox,
    },
  });

  /** Opens a folder of src/ui in a tab. */
  async function openUi(folder: string, search = '') {
    const page = await browser.newPage();
    const url = `${extensionOrigin}/src/ui/${folder}/index.html${search}`;
    // Firefox loads an extension page but never reports it.
    await page.goto(url, { timeout: name === 'firefox' ? 200 : 30_000 }).catch(() => {});
    await until(() => page.evaluate((href) => location.href === href && document.readyState === 'complete', url), url);
    return page;
  }

  /** Installs over the running extension, as an update does. */
  const reinstall = () => browser.installExtension(inPackage('dist', name));

  return { name, browser, extensionOrigin, openUi, reinstall };
}

export type Extension = Awaited<ReturnType<typeof openExtension>>;

/** Asks the background from one of the extension's pages, and gives the result envelope. */
export const askFrom = (page: Page | Frame, endpoint: string, input: unknown = null) =>
  page.evaluate((message) => chrome.runtime.sendMessage(message), { endpoint, input });

/** Stops Chromium's service worker as the browser would. */
export async function stopWorker(page: Page) {
  const session = await page.createCDPSession();
  await session.send('ServiceWorker.enable');
  await session.send('ServiceWorker.stopAllWorkers');
  await session.detach();
}

/** The serious and critical axe-core findings on a page. */
export async function axeProblems(page: Page | Frame) {
  await page.evaluate(axe.source);
  const { violations } = (await page.evaluate('axe.run()')) as axe.AxeResults;
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(' | ')}`);
}
