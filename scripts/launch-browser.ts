import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import puppeteer, { type Browser, type LaunchOptions } from 'puppeteer-core';
import { inPackage } from '../src/package-root.ts';
import { waitForPage } from './approve.ts';
import { type BrowserName, findBrowser, isRoot } from './find-browser.ts';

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
    if (existsSync(join(DIST, folder, WELCOME))) await (await waitForPage(browser, WELCOME)).close();
    return {
      browser,
      extensionOrigin: name === 'firefox' ? `moz-extension://${FIREFOX_UUID}` : `chrome-extension://${id}`,
    };
  } catch (error) {
    await browser.close();
    throw error;
  }
}
