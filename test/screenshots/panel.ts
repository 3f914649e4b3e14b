// Writes docs/images/panel-*.png from the built extension and demo: npx tsx test/screenshots/panel.ts
import type { Page } from 'puppeteer-core';
import { startDemo } from '../../src/demo/start-demo.ts';
import { inPackage } from '../../src/package-root.ts';
import { openExtension, sleep, until } from '../support/browser.ts';
import { choose, click, clickRow, fill, openPanel, textOf } from '../support/panel.ts';
import { JWT_SECRET, jwt } from '../support/panel-site.ts';

async function save(page: Page, name: string, width: number, height: number) {
  await page.setViewport({ width, height });
  await page.mouse.move(0, 0);
  await sleep(700);
  await page.screenshot({ path: inPackage(`docs/images/panel-${name}.png`) });
}

const extension = await openExtension('chromium', {
  args: ['--disable-lcd-text'],
  env: { ...process.env, TZ: 'Europe/Berlin' },
});
const demo = await startDemo({ port: 0 });
try {
  const page = await extension.browser.newPage();
  await page.goto(`${demo.site}/formats.html`);
  const { panel, devtools, setTheme } = await openPanel(extension, page);
  await page.bringToFront();
  await click(page, 'Send every request');
  await until(async () => (await textOf(panel, '.status-bar')).includes('19 requests'), 'the demo’s requests');
  await save(devtools, 'requests', 1280, 545);

  await clickRow(panel, 'confirmation stale');
  await save(devtools, 'explanation', 1280, 660);

  await setTheme('dark');
  await click(panel, 'Tokens');
  await clickRow(panel, 'shopper@example.com');
  await save(devtools, 'tokens', 1280, 700);

  await setTheme('default');
  await click(panel, 'Sign');
  await choose(panel, 'Format', 'eat');
  await click(panel, 'Generate a test key and sign');
  await panel.waitForSelector('.part-signature');
  await save(devtools, 'sign', 1280, 530);

  const workbench = await extension.openUi('workbench');
  const claims = { iss: 'https://issuer.example', sub: 'user-1', iat: Math.floor(Date.now() / 1000) - 900 };
  await fill(workbench, '#pasted', await jwt(claims));
  await fill(workbench, '.try-key', JWT_SECRET);
  await save(workbench, 'workbench', 1280, 590);
} finally {
  await extension.browser.close();
  await demo.close();
}
