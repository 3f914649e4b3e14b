import { describe, expect, test } from 'vitest';
import { approvalWindow, axeProblems, findPage, until } from '../support/browser.ts';
import { approveLock, askForLock, decide, lockOutcome, promptClosed, requestLock } from '../support/lock.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';

const MINUTE = 60_000;
const textOf = (page) => page.evaluate(() => document.body.textContent);

describe.each(BROWSERS)('the approval window in %s', (name) => {
  const suite = lockSuite(name);

  test('names the site and its servers, and shows the reason as text, cut to length', async () => {
    const { extension, page, audience, site } = suite;
    const second = await suite.newAudience('localhost');
    const reason = `<img src=x><b>Approve</b>\u202e\n${'very '.repeat(500)}`;
    await askForLock(page, { audiences: [audience.origin, second.origin], reason, origin: 'https://bank.example' });
    const prompt = await approvalWindow(extension.browser);
    const text = await textOf(prompt);
    for (const expected of [site, audience.origin, second.origin, 'cannot move funds'])
      expect(text).toContain(expected);
    expect(text).not.toContain('bank.example');
    const shown = await prompt.$eval('q', ({ textContent, childElementCount }) => ({ textContent, childElementCount }));
    expect(shown).toEqual({
      textContent: expect.stringMatching(/^<img src=x><b>Approve<\/b> very .*…$/),
      childElementCount: 0,
    });
    expect(shown.textContent).toHaveLength(140);
    await decide(extension, 'Deny');
  });

  test('grants the chosen duration, and remembers only when asked to', async () => {
    const { extension, page, audience } = suite;
    const audiences = [audience.origin];
    const first = await approveLock(extension, page, audiences);
    await page.evaluate(() => window.lock.release());

    await askForLock(page, { audiences });
    const prompt = await approvalWindow(extension.browser);
    await prompt.select('select', '15');
    await prompt.click('[type=checkbox]');
    await decide(extension, 'Approve');
    const second = await lockOutcome(page);
    expect((second.expiresAt - Date.now()) / MINUTE).toBeCloseTo(15, 0);
    await page.evaluate(() => window.lock.release());

    const third = await requestLock(page, { audiences });
    expect((third.expiresAt - Date.now()) / MINUTE).toBeCloseTo(15, 0);
    expect(new Set([first.aek, second.aek, third.aek]).size).toBe(3);

    await askForLock(page, { audiences: [...audiences, (await suite.newAudience()).origin] });
    await decide(extension, 'Deny');
    expect(await lockOutcome(page)).toMatchObject({ code: 'denied' });
  });

  test('offers to block a site that was denied twice, which then gets no window', async () => {
    const { extension, page, audience } = suite;
    const request = { audiences: [audience.origin] };
    for (let denials = 0; denials < 2; denials++) {
      await askForLock(page, request);
      expect(await textOf(await approvalWindow(extension.browser))).not.toContain('Block this site');
      await decide(extension, 'Deny');
      await lockOutcome(page);
    }
    await askForLock(page, request);
    await decide(extension, 'Block this site from asking again');
    expect(await lockOutcome(page)).toMatchObject({ code: 'denied' });
    expect(await requestLock(page, request)).toMatchObject({ code: 'denied' });
    expect(await findPage(extension.browser, '/approval/')).toBeUndefined();
  });
});

describe('the approval window', () => {
  const suite = lockSuite('chromium');

  test('keeps Approve disabled for its first half second', async () => {
    const { extension, page, audience } = suite;
    await askForLock(page, { audiences: [audience.origin] });
    const prompt = await approvalWindow(extension.browser);
    await prompt.evaluateOnNewDocument(() => {
      window.disabledSince = {};
      new MutationObserver(() => {
        const button = document.querySelector('button.primary');
        if (button) window.disabledSince[button.disabled] ??= performance.now();
      }).observe(document, { subtree: true, childList: true, attributes: true });
    });
    await prompt.reload();
    await prompt.waitForSelector('button.primary:enabled');
    const since = await prompt.evaluate(() => window.disabledSince);
    expect(since.false - since.true).toBeGreaterThanOrEqual(490);
    await decide(extension, 'Deny');
  });

  test('works from the keyboard, and passes axe in both themes', async () => {
    const { extension, page, audience } = suite;
    const request = { audiences: [audience.origin], reason: 'Play your rental' };
    await askForLock(page, request);
    const refused = await approvalWindow(extension.browser);
    for (const value of ['light', 'dark']) {
      await refused.emulateMediaFeatures([{ name: 'prefers-color-scheme', value }]);
      expect(await axeProblems(refused)).toEqual([]);
    }
    await refused.keyboard.down('Escape').catch(() => {});
    expect(await lockOutcome(page)).toMatchObject({ code: 'denied' });
    await promptClosed(extension);

    await askForLock(page, request);
    const prompt = await approvalWindow(extension.browser);
    await until(async () => {
      await prompt.keyboard.press('Tab');
      return prompt.evaluate(
        () => document.activeElement.textContent === 'Approve' && document.activeElement.matches('button'),
      );
    });
    await prompt.keyboard.press('Enter').catch(() => {});
    expect(await lockOutcome(page)).toHaveProperty('aek');
  });
});
