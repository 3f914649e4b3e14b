import type { Page } from 'puppeteer-core';
import { type Extension, until } from './browser.ts';
import { inWorker } from './worker.ts';

/** Opens Chromium's real toolbar popup over a tab. */
export async function openPopup(extension: Extension, over: Page) {
  const before = extension.browser.targets();
  await over.bringToFront();
  await until(() => inWorker(extension, 'chrome.action.openPopup().then(() => true)'), 'the popup');
  const target = await extension.browser.waitForTarget(
    (each) => each.url().includes('/popup/') && !before.includes(each),
  );
  const popup = await target.asPage();
  await popup.waitForSelector('main');
  return popup;
}
