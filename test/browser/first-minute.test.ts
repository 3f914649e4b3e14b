import type { Page } from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser, waitForPage } from '../../scripts/browser.ts';
import { inPackage } from '../../src/package-root.ts';
import { LIMITS } from '../../src/protocol/limits.ts';
import { expectAccess } from '../../src/protocol/lock-endpoints.ts';
import {
  approvalWindow,
  askFrom,
  axeProblems,
  type Extension,
  openExtension,
  press,
  stopWorker,
  until,
} from '../support/browser.ts';
import { answerFirefoxPrompt, pressToolbarButton } from '../support/popup.ts';
import { startSite } from '../support/servers.ts';
import { shopLaunchOptions, startShop } from '../support/shop.ts';
import { BROWSERS } from '../support/suite.ts';
import { preapproveHost } from '../support/worker.ts';

const hasApi = (page: Page) => page.evaluate(() => 'countersign' in window);
const arrivals = (page: Page) => page.evaluate(() => window.arrivals);
const textOf = (page: Page) => page.evaluate(() => document.body.textContent);
const patternOf = (host: string) => `https://${host}.example/*`;

describe.each(BROWSERS)('the first minute in %s', (name) => {
  let extension: Extension;
  let shop: Awaited<ReturnType<typeof startShop>>;
  let ui: Page;

  beforeAll(async () => {
    shop = await startShop();
    const options = shopLaunchOptions(name);
    extension = await openExtension(name, {
      ...options,
      extraPrefsFirefox: { ...options.extraPrefsFirefox, 'extensions.webextOptionalPermissionPrompts': true },
    });
    ui = await extension.openUi('options');
  });
  afterAll(async () => {
    await extension?.browser.close();
    await shop?.close();
  });

  const granted = () => ui.evaluate(async () => (await chrome.permissions.getAll()).origins);

  async function visit(host: string, declare?: string) {
    const page = await extension.browser.newPage();
    await page.goto(`${shop.at(host)}/${declare === undefined ? '' : `?${new URLSearchParams({ declare })}`}`);
    return page;
  }

  /** Headless Chromium cannot show its prompt, so there the hosts are allowed beforehand. */
  async function popupOver(page: Page, ...allowed: string[]) {
    for (const host of allowed) await preapproveHost(extension, patternOf(host));
    const declares = await page.$eval('meta[name]', ({ content }) => content !== '');
    // The popup gives up on a page that is slow to answer, as one is on a busy machine.
    return until(async () => {
      const popup = await pressToolbarButton(extension, page);
      if (!declares || (await popup.evaluate(() => /Also allow|cannot use/.test(document.body.textContent))))
        return popup;
      await popup.close();
      return null;
    }, 'the declared audiences');
  }

  async function turnOn(popup: Awaited<ReturnType<typeof popupOver>>, page: Page) {
    await popup.press('Turn on');
    if (name === 'firefox') await answerFirefoxPrompt(extension, true);
    await until(() => hasApi(page), 'the API');
    await popup.close();
  }

  async function offerFor(declare: string) {
    const page = await visit('news', declare);
    const popup = await popupOver(page);
    const offer = await popup.evaluate(() => ({
      audiences: [...document.querySelectorAll('.audiences .origin')].map(({ textContent }) => textContent),
      warns: document.body.textContent.includes('cannot use'),
    }));
    await popup.close();
    await page.close();
    return offer;
  }

  test('a site plays after one prompt and no reload, and its audience is not turned on', async () => {
    const [audienceTab, secondTab, page] = [await visit('media'), await visit('shop'), await visit('shop')];
    const loadedAt = await page.evaluate(() => performance.timeOrigin);
    expect(await hasApi(page)).toBe(false);

    await turnOn(await popupOver(page, 'shop', 'media'), page);
    expect(await granted()).toEqual(expect.arrayContaining([patternOf('shop'), patternOf('media')]));
    await press(page, 'Play');
    const approval = await approvalWindow(extension.browser);
    expect(await textOf(approval)).not.toContain('the browser asks');
    await press(approval, 'Approve');
    await until(() => page.$eval('video', ({ currentTime }) => currentTime > 0), 'the video to play');

    expect(await page.evaluate(() => performance.timeOrigin)).toBe(loadedAt);
    await until(() => hasApi(secondTab), 'the API in the other tab');
    expect([await arrivals(page), await arrivals(secondTab)]).toEqual([1, 1]);
    expect(await hasApi(audienceTab)).toBe(false);
    await audienceTab.reload();
    expect(await hasApi(audienceTab)).toBe(false);
    for (const each of [audienceTab, secondTab, page]) await each.close();
  });

  test('with the tick cleared, only the site is asked for, and the approval tells of the prompt to come', async () => {
    const page = await visit('books', shop.at('other'));
    const popup = await popupOver(page, 'books', 'other');
    await popup.evaluate(() => document.querySelector('.audiences input').click());
    await turnOn(popup, page);
    expect(await granted()).toContain(patternOf('books'));
    expect(await granted()).not.toContain(patternOf('other'));

    await page.evaluate((audience) => {
      window.countersign.requestLock({ audiences: [audience] }).catch(() => {});
    }, shop.at('other'));
    const approval = await approvalWindow(extension.browser);
    expect(await textOf(approval)).toContain('the browser asks');
    await press(approval, 'Deny');
    await page.close();
  });

  test('only plain HTTPS origins of the declared audiences are offered', async () => {
    const refused = [
      '*',
      '<all_urls>',
      'https://*',
      'https://*.example',
      'https://%2A.example',
      'https://other.example/*',
      'https://media.example@other.example',
      'http://other.example',
      'file:///',
      'javascript:1',
      '"><b>other.example',
    ];
    const forgiven = 'HTTPS://Media.Example:443/,https://media.example\nhttps://bücher.example';
    expect(await offerFor(`${refused.join(' ')} ${forgiven} ${shop.at('news')}`)).toEqual({
      audiences: ['https://media.example', 'https://xn--bcher-kva.example'],
      warns: true,
    });
  });

  test('a list of audiences is kept within its limits', async () => {
    const many = Array.from({ length: LIMITS.audiencesPerLock + 1 }, (_, index) => `https://m${index}.example`);
    expect(await offerFor(many.join(' '))).toEqual({ audiences: many.slice(0, -1), warns: true });
    expect(await offerFor('https://m.example '.repeat(250))).toEqual({ audiences: [], warns: true });
    expect(await offerFor('')).toEqual({ audiences: [], warns: false });
  });

  test('the choice to sign DPoP outlasts the popup that the browser’s prompt closes', async () => {
    const [site, audience] = [shop.at('tools'), shop.at('api')];
    const page = await visit('tools', '');
    shop.preflights.length = 0;
    if (name === 'firefox') {
      const popup = await popupOver(page);
      await popup.press('Sign DPoP for this site');
      await until(() => popup.evaluate(() => !!document.querySelector('form.dpop')), 'the form');
      await popup.evaluate((typed) => {
        document.querySelector('.dpop input[type=text]').value = typed;
      }, audience);
      await popup.press('Start signing');
      await popup.close();
      expect(await answerFirefoxPrompt(extension, true)).toContain('api.example');
    } else {
      for (const host of ['tools', 'api']) await preapproveHost(extension, patternOf(host));
      const standing = { scheme: 'dpop', audiences: [audience] };
      await askFrom(ui, expectAccess.name, { origins: [site, audience], site, standing });
      await stopWorker(ui);
      await ui.evaluate((origins) => chrome.permissions.request({ origins }), ['tools', 'api'].map(patternOf));
    }
    await until(() => hasApi(page), 'the API');
    // The page has not asked for a lock, and has not been reloaded.
    await page.evaluate(
      (url) => fetch(url, { method: 'POST', body: new URLSearchParams('grant_type=password') }).catch(() => {}),
      audience,
    );
    expect(shop.preflights).toContain('dpop');
    const jkt = await page.evaluate(
      async (audience) => (await window.countersign.requestLock({ scheme: 'dpop', audiences: [audience] })).jkt,
      audience,
    );
    expect(jkt).toHaveLength(43);
    await page.close();
  });

  if (name === 'firefox') {
    test('a refused prompt leaves the site off, even when its host is later granted as an audience', async () => {
      const refused = await visit('music', '');
      const popup = await popupOver(refused);
      await popup.press('Turn on');
      expect(await answerFirefoxPrompt(extension, false)).toContain('music.example');
      await popup.close();

      const page = await visit('films', shop.at('music'));
      await turnOn(await popupOver(page), page);
      expect(await granted()).toContain(patternOf('music'));
      await refused.reload();
      expect(await hasApi(refused)).toBe(false);
    });
  } else {
    test('the site comes on although the popup and the worker end while the prompt is open', async () => {
      const page = await visit('radio', '');
      await preapproveHost(extension, patternOf('radio'));
      await askFrom(ui, expectAccess.name, { origins: [shop.at('radio')], site: shop.at('radio') });
      await stopWorker(ui);
      expect(await hasApi(page)).toBe(false);
      await ui.evaluate((pattern) => chrome.permissions.request({ origins: [pattern] }), patternOf('radio'));
      expect(await until(() => arrivals(page), 'the API')).toBe(1);
    });
  }
});

test.each(BROWSERS)('installing in %s opens the welcome page, and joins an open page on localhost', async (name) => {
  const [browser, site] = await Promise.all([launchBrowser(name), startSite()]);
  try {
    const page = await browser.newPage();
    await page.goto(site.origin);
    await browser.installExtension(inPackage('dist', name));
    const welcome = await waitForPage(browser, '/welcome/', 'main');
    const text = await textOf(welcome);
    expect(text).toMatch(name === 'firefox' ? /Pin to Toolbar/ : /the pin beside Countersign/);
    expect(text).toMatch(/developer tools.*Countersign panel/);
    if (name === 'chromium') expect(await axeProblems(welcome)).toEqual([]);
    await until(() => hasApi(page), 'the API');
  } finally {
    await Promise.all([browser.close(), site.close()]);
  }
});
