import { describe, expect, test } from 'vitest';
import { axeProblems, press, until } from '../support/browser.ts';
import { lockAndBind, requestLock, viaFetch, viaImage } from '../support/lock.ts';
import { openPopup } from '../support/popup.ts';
import { lockSuite } from '../support/suite.ts';
import { inWorker, preapproveHost } from '../support/worker.ts';

const textOf = (page) => page.evaluate(() => document.body.textContent);
const hasApi = (page) => page.evaluate(() => 'countersign' in window);

describe('the popup and the badge', () => {
  const suite = lockSuite('chromium');
  const badge = () =>
    inWorker(
      suite.extension,
      'chrome.tabs.query({ active: true, windowType: "normal" }).then(([{ id }]) => chrome.action.getBadgeText({ tabId: id }))',
    );

  test('show a live lock and its activity, and revoke it in one click', async () => {
    const { extension, page, audience } = suite;
    expect(await badge()).toBe('');
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const url = `${audience.origin}/a.gif?authorization=${token}`;
    await viaFetch(page, url);
    await viaImage(page, url);
    await expect.poll(badge).toBe('✓');

    const popup = await openPopup(extension, page);
    await expect.poll(() => textOf(popup)).toContain('2 accepted, 0 refused');
    expect(await textOf(popup)).toMatch(/This tab[\s\S]*(4 hr|3 hr 59 min) left/);
    for (const value of ['light', 'dark']) {
      await popup.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
      expect(await axeProblems(popup)).toEqual([]);
    }

    await press(popup, 'Revoke');
    await expect.poll(() => textOf(popup)).toContain('None. When a site needs a lock');
    expect(await page.evaluate(() => window.lock.signal.reason.code)).toBe('released');
    expect(await viaFetch(page, url)).toBe(401);
    await expect.poll(badge).toBe('');
  });

  test('tell of a wrong clock, and of a server that keeps refusing', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const send = () => viaFetch(page, `${audience.origin}/a?authorization=${token}`);
    audience.clock.offset = 600_000;
    expect(await send()).toBe(200);
    const popup = await openPopup(extension, page);
    await expect.poll(() => textOf(popup)).toContain('clock is 10 min behind the server’s');

    audience.clock.offset = 7_200_000;
    for (let count = 0; count < 3; count++) expect(await send()).toBe(401);
    await expect.poll(() => textOf(popup)).toContain('The server keeps refusing');
    await expect.poll(badge).toBe('!');
  });

  test('sample a burst, say so, and still tell of refusals that begin in it', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    const send = () => viaFetch(page, `${audience.origin}/a?authorization=${token}`);
    const isListening = () => inWorker(extension, 'chrome.webRequest.onResponseStarted.hasListeners()');
    expect(await isListening()).toBe(true);
    await until(async () => (await send()) === 200 && !(await isListening()), 'the listener to rest');

    audience.clock.offset = 7_200_000;
    await until(async () => (await send()) === 401 && (await badge()) === '!', 'the warning');
    const popup = await openPopup(extension, page);
    await expect.poll(() => textOf(popup)).toMatch(/At least \d+ accepted[\s\S]*The server keeps refusing/);
  });

  test('turn a site on, on its own port only, and off again', async () => {
    const { extension, page, audience } = suite;
    const [site, otherPort] = [await suite.newSite('shop.localhost'), await suite.newSite('shop.localhost')];
    await page.goto(site);
    expect(await hasApi(page)).toBe(false);

    await preapproveHost(extension, 'http://shop.localhost/*');
    const popup = await openPopup(extension, page);
    await press(popup, 'Turn on');
    await until(() => hasApi(page));
    await popup.close();
    await page.goto(otherPort);
    expect(await hasApi(page)).toBe(false);

    await page.goto(site);
    await lockAndBind(extension, page, [audience.origin]);
    await press(await openPopup(extension, page), 'Turn off');
    await until(() => page.evaluate(() => window.lock.signal.aborted));
    expect(await requestLock(page, { audiences: [audience.origin] })).toMatchObject({ code: 'denied' });
    await until(async () => (await page.reload()) && !(await hasApi(page)));
  });
});
