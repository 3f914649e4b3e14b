// Starts a browser, with or without the built extension, and works the extension's pages as a user would.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import puppeteer, { type Browser, type LaunchOptions, type Page } from 'puppeteer-core';
import { inPackage } from '../src/package-root.ts';
import { type BrowserName, findBrowser, isRoot } from './find-program.ts';

const DIST = inPackage('dist');
const WELCOME = 'src/ui/welcome/index.html';

/** Firefox gives each install a random origin unless it is pinned. */
const FIREFOX_UUID = '0b6f4e1c-5d0a-4c39-8f7e-2a91c3d47b60';

export interface Launched {
  browser: Browser;
  /** Such as `chrome-extension://<id>`, with no trailing slash. */
  extensionOrigin: string;
}

/** A browser with a new profile that talks to nothing on its own. */
export function launchBrowser(name: BrowserName, { args = [], ...options }: LaunchOptions = {}): Promise<Browser> {
  const executablePath = findBrowser(name);
  if (name === 'chromium') {
    const quiet = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];
    const sandbox = isRoot() ? ['--no-sandbox'] : [];
    return puppeteer.launch({
      executablePath,
      pipe: true,
      enableExtensions: true,
      args: [...quiet, ...sandbox, ...args],
      ...options,
    });
  }
  const manifest = JSON.parse(readFileSync(join(DIST, 'firefox/manifest.json'), 'utf8'));
  return puppeteer.launch({
    browser: 'firefox',
    executablePath,
    args: ['--remote-allow-system-access', ...args],
    ...options,
    extraPrefsFirefox: {
      'extensions.webextensions.uuids': JSON.stringify({ [manifest.browser_specific_settings.gecko.id]: FIREFOX_UUID }),
      ...options.extraPrefsFirefox,
    },
  });
}

/** Resolves once the extension is ready. Its welcome page, the last thing that it does on install, is closed again. */
export async function launchWithExtension(
  name: BrowserName,
  options: LaunchOptions = {},
  folder: string = name,
): Promise<Launched> {
  const browser = await launchBrowser(name, options);
  try {
    const id = await browser.installExtension(join(DIST, folder));
    // The development build has no file for this page, which Vite serves.
    if (folder === 'dev' || existsSync(join(DIST, folder, WELCOME)))
      await (await waitForPage(browser, WELCOME, 'h1')).close();
    return {
      browser,
      extensionOrigin: name === 'firefox' ? `moz-extension://${FIREFOX_UUID}` : `chrome-extension://${id}`,
    };
  } catch (error) {
    await browser.close();
    throw error;
  }
}

/** Asks each page for its address, as Firefox does not report an extension page's. */
export async function findPage(browser: Browser, urlPart: string): Promise<Page | undefined> {
  for (const page of await browser.pages().catch(() => [])) {
    const url = await page.evaluate(() => location.href).catch(() => '');
    if (url.includes(urlPart)) return page;
  }
  return undefined;
}

/** Resolves once a page is open at such an address, and shows what the selector names. */
export async function waitForPage(browser: Browser, urlPart: string, selector = 'body'): Promise<Page> {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(50)) {
    const page = await findPage(browser, urlPart);
    const shown = await page?.evaluate((wanted) => !!document.querySelector(wanted), selector).catch(() => false);
    if (page && shown) return page;
  }
  throw new Error(`The extension’s page at ${urlPart} did not open.`);
}

/** Resolves once the approval window is open and its Approve button can be pressed. */
export function approvalWindow(browser: Browser): Promise<Page> {
  return waitForPage(browser, '/approval/', 'button.primary:enabled');
}

/** A real click, which may close the window before it is acknowledged. */
export async function press(page: Page, name: string): Promise<void> {
  const button = await page.waitForSelector(`::-p-xpath(//button[normalize-space()="${name}" and not(@disabled)])`);
  await button?.click().catch((error: Error) => {
    if (!/closed|detached|no such frame|discarded/i.test(error.message)) throw error;
  });
}
