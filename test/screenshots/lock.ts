// The pictures of the demo, the approval window, the popup and the options.
import type { Page } from 'puppeteer-core';
import { startDemo } from '../../src/demo/start-demo.ts';
import { inPackage } from '../../src/package-root.ts';
import { approvalWindow, askFrom, openExtension, press } from '../support/browser.ts';
import { openSite } from '../support/lock.ts';
import { openPopup } from '../support/popup.ts';

async function shoot(page: Page, name: string, scheme: 'light' | 'dark', fullPage = false) {
  await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value: scheme }]);
  await page.screenshot({ path: inPackage(`docs/images/lock-${name}.png`) as `${string}.png`, fullPage });
}

const demo = await startDemo();
const extension = await openExtension('chromium', { defaultViewport: null, args: ['--window-size=1180,900'] });
try {
  const page = await openSite(extension, demo.site);
  await press(page, 'Play');
  const approval = await approvalWindow(extension.browser);
  await approval.setViewport({ width: 460, height: 600 });
  await shoot(approval, 'approval', 'light');
  await approval.click('[type=checkbox]');
  await press(approval, 'Approve');
  await page.waitForFunction(() => document.querySelector('video').currentTime > 4);
  await press(page, 'Try the copied URL');
  await page.waitForSelector('#tried.badge');
  await page.evaluate(() => scrollTo(0, 0));
  await shoot(page, 'demo', 'light', true);
  await shoot(await openPopup(extension, page), 'popup', 'dark');

  const options = await extension.openUi('options');
  await askFrom(options, 'change-site', { origin: 'https://nagging.example', change: { blocked: true } });
  await options.waitForSelector('[aria-label="https://nagging.example"]');
  await options.setViewport({ width: 820, height: 600 });
  await shoot(options, 'options', 'light', true);
} finally {
  await extension.browser.close();
  await demo.close();
}
