import { describe, expect, test } from 'vitest';
import { approvalWindow, sleep, stopWorker, until } from '../support/browser.ts';
import {
  addFrame,
  approveLock,
  askForLock,
  bind,
  decide,
  lockAndBind,
  lockOutcome,
  openSite,
  requestLock,
  viaImage,
} from '../support/lock.ts';
import { ALL_ACCEPTED, refusals, sendAll, withToken } from '../support/requests.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';
import { inWorker, sessionRules, shiftClock, storedLocks } from '../support/worker.ts';

const MINUTE = 60_000;
const confirmationsSeen = ({ seen }) =>
  new Set(seen.map(({ url, authorization }) => /accsjc\w+/.exec(`${url} ${authorization}`)?.[0])).size;

describe.each(BROWSERS)('a lock in %s', (name) => {
  const suite = lockSuite(name);

  test('rotates within cnf.ttl, in a hidden tab too', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin], { ttl: 4 });
    await (await extension.browser.newPage()).bringToFront();
    while (confirmationsSeen(audience) < 4) {
      await sendAll(page, audience.origin, token);
      await viaImage(page, withToken(audience.origin, token));
      await sleep(100);
    }
    expect(refusals(audience)).toEqual([]);
  });

  test('covers the first request after a reload and in a second tab, with the same key and no prompt', async () => {
    const { extension, page, audience, site } = suite;
    const { token, aek } = await lockAndBind(extension, page, [audience.origin]);
    const script = `<script>window.first = Promise.all([fetch('${withToken(audience.origin, token)}'),
      fetch('${audience.origin}/a', { headers: { Authorization: 'Bearer ${token}' } })].map(async (sent) => (await sent).status))</script>`;
    for (const tab of [page, await extension.browser.newPage()]) {
      await tab.goto(`${site}/?body=${encodeURIComponent(script)}`);
      expect(await tab.evaluate(() => window.first)).toEqual([200, 200]);
      expect(await requestLock(tab, { audiences: [audience.origin] })).toMatchObject({ aek });
      expect(await viaImage(tab, withToken(audience.origin, token))).toBe('load');
    }
    expect(refusals(audience)).toEqual([]);
  });

  test('works under a strict content security policy', async () => {
    const { extension, page, audience, site } = suite;
    const csp = `default-src 'none'; connect-src ${audience.origin}; require-trusted-types-for 'script'`;
    await page.goto(`${site}/?csp=${encodeURIComponent(csp)}`);
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
  });

  test('works when the page wraps fetch before or after us', async () => {
    const { extension, page, audience } = suite;
    const wrap = (label: string) => `{
      const inner = fetch;
      window.${label} = { native: !('countersign' in window), calls: 0 };
      window.fetch = (...args) => (window.${label}.calls++, inner(...args));
    }`;
    await page.evaluateOnNewDocument(wrap('before'));
    await page.reload();
    await page.evaluate(wrap('after'));
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
    expect(await page.evaluate(() => [window.before, window.after])).toEqual([
      { native: true, calls: 2 },
      { native: false, calls: 2 },
    ]);
  });

  test('serves a player in a frame, which has a lock of its own', async () => {
    const { extension, page, audience, site } = suite;
    const { aek: topLevelKey } = await approveLock(extension, page, [audience.origin]);
    const frame = await addFrame(await openSite(extension, await suite.newSite('127.0.0.1')), site);
    const { token, aek } = await lockAndBind(extension, frame, [audience.origin]);
    expect(aek).not.toBe(topLevelKey);
    expect(await sendAll(frame, audience.origin, token)).toEqual(ALL_ACCEPTED);
    expect(await viaImage(frame, withToken(audience.origin, token))).toBe('load');
  });

  test('goes on after the back/forward cache', async () => {
    const { extension, page, audience, site } = suite;
    async function leaveAndReturn(awayMs: number) {
      await page.evaluate((url) => void setTimeout(() => location.assign(url)), await suite.newSite('127.0.0.1'));
      await until(() => page.evaluate(() => location.hostname === '127.0.0.1' && document.readyState === 'complete'));
      await sleep(awayMs);
      await page.evaluate(() => void setTimeout(() => history.back()));
      await until(() => page.evaluate((origin) => location.origin === origin, site));
    }
    const { aek } = await approveLock(extension, page, [audience.origin]);
    await leaveAndReturn(0);
    // A reload would have lost the handle.
    expect(await page.evaluate(() => window.lock?.signal.aborted)).toBe(false);
    const token = accessToken({ cnf: { aek, ttl: 4 } });
    expect(await bind(page, token)).toBe('bound');
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);

    // Firefox restores a page whose confirmation has lapsed. Chromium reloads it: a rule change empties its cache.
    await leaveAndReturn(4100);
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
    expect(refusals(audience)).toEqual([]);
  });

  test('fails closed, with a clear message, when the extension is updated', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin], { ttl: 2 });
    await extension.reinstall();
    const ended = await until(() =>
      page.evaluate(() =>
        window.lock.confirm().then(
          () => null,
          ({ code, message }) => ({ code, message }),
        ),
      ),
    );
    expect(ended).toEqual({
      code: expect.stringMatching(/^(unavailable|released)$/),
      message: expect.stringMatching(/Reload the page|Request a new one/),
    });
    expect(await sendAll(page, audience.origin, token)).toEqual([401, 401, 401, 401]);

    const reloaded = await openSite(extension, suite.site);
    const again = await lockAndBind(extension, reloaded, [audience.origin]);
    expect(await sendAll(reloaded, audience.origin, again.token)).toEqual(ALL_ACCEPTED);
  });
});

describe('Chromium’s worker', () => {
  const suite = lockSuite('chromium');

  test('can stop at any time without a refusal', async () => {
    const { extension, page, audience } = suite;
    await askForLock(page, { audiences: [audience.origin] });
    await approvalWindow(extension.browser);
    await stopWorker(page);
    await decide(extension, 'Approve');
    const token = accessToken({ cnf: { aek: (await lockOutcome(page)).aek, ttl: 4 } });
    await stopWorker(page);
    expect(await bind(page, token)).toBe('bound');

    await inWorker(extension, 'globalThis.firstLife = true');
    for (let stop = 0; stop < 3; stop++) {
      await stopWorker(page);
      await sendAll(page, audience.origin, token);
    }
    expect(await inWorker(extension, 'globalThis.firstLife ?? false')).toBe(false);

    // No fetch now: the rules must be kept fresh without the page asking.
    await stopWorker(page);
    await sleep(4500);
    expect(await viaImage(page, withToken(audience.origin, token))).toBe('load');
    expect(refusals(audience)).toEqual([]);
  });

  test('a tab that was idle while it slept picks up another tab’s lock', async () => {
    const { extension, page, audience } = suite;
    await stopWorker(page);
    const { token } = await lockAndBind(extension, await openSite(extension, suite.site), [audience.origin]);
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
  });

  test('a clock that jumps after sleep costs no request, and a lock ends when its time is up', async () => {
    const { extension, page, audience } = suite;
    const { token, aek } = await lockAndBind(extension, page, [audience.origin]);
    const jump = async (ms: number) => {
      audience.clock.offset = ms;
      await inWorker(extension, shiftClock(ms));
      await page.evaluate(shiftClock(ms));
    };
    await jump(20 * MINUTE);
    expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);

    const ui = await extension.openUi('options');
    const before = await sessionRules(ui);
    await jump(40 * MINUTE);
    await expect.poll(() => sessionRules(ui)).not.toEqual(before);
    expect(await viaImage(page, withToken(audience.origin, token))).toBe('load');
    expect(refusals(audience)).toEqual([]);

    await page.evaluate(shiftClock(241 * MINUTE));
    await jump(241 * MINUTE);
    expect(await until(() => page.evaluate(() => window.lock.signal.reason?.code))).toBe('expired');
    expect((await storedLocks(ui)).map(({ lock }) => lock.key.aek)).not.toContain(aek);
    expect(await sessionRules(ui)).toEqual([]);
    await jump(0);
  });
});
