import { describe, expect, test } from 'vitest';
import { press, until } from '../support/browser.ts';
import { lockAndBind, openSite, viaFetch, viaImage } from '../support/lock.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { preapproveHost } from '../support/worker.ts';

const granted = (ui) => ui.evaluate(async () => (await chrome.permissions.getAll()).origins.sort());
const takeAway = (ui, pattern: string) =>
  ui.evaluate((pattern) => chrome.permissions.remove({ origins: [pattern] }), pattern);
const endOf = (page) => until(() => page.evaluate(() => window.lock.signal.reason?.code));

describe.each(BROWSERS)('permissions in %s', (name) => {
  const suite = lockSuite(name);

  test('reach only this machine at install', async () => {
    expect(await granted(await suite.extension.openUi('options'))).toEqual(['*://127.0.0.1/*', '*://localhost/*']);
  });

  test('an audience is granted at approval, and taking it away ends the lock', async () => {
    const { extension, page } = suite;
    const audience = await suite.newAudience('media.localhost');
    await preapproveHost(extension, 'http://media.localhost/*');
    const ui = await extension.openUi('options');
    expect(await granted(ui)).not.toContain('http://media.localhost/*');
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const url = `${audience.origin}/a.gif?authorization=${token}`;
    expect(await viaImage(page, url)).toBe('load');

    await takeAway(ui, 'http://media.localhost/*');
    expect(await endOf(page)).toBe('released');
    expect(await viaFetch(page, url)).toBe(401);
  });

  test('a site is added in the options, and taking it away ends its lock and its script', async () => {
    const { extension, audience } = suite;
    const site = await suite.newSite('shop.localhost');
    await preapproveHost(extension, 'http://shop.localhost/*');
    const ui = await extension.openUi('options');
    await ui.locator('[name=site]').fill(`${site}/some/page`);
    await press(ui, 'Add site');
    const page = await openSite(extension, site);
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    expect(await viaImage(page, `${audience.origin}/a.gif?authorization=${token}`)).toBe('load');

    await takeAway(ui, 'http://shop.localhost/*');
    expect(await endOf(page)).toBe('released');
    await expect
      .poll(() => ui.evaluate(async () => JSON.stringify(await chrome.scripting.getRegisteredContentScripts())))
      .not.toContain('shop.localhost');
    await expect.poll(() => ui.$eval(`[aria-label="${site}"] .badge`, ({ textContent }) => textContent)).toBe('Off');
  });
});
