import { describe, expect, test } from 'vitest';
import { askFrom, sleep, stopWorker, until } from '../support/browser.ts';
import { approveLock, bind, lockAndBind, viaFetch, viaImage, viaVideo } from '../support/lock.ts';
import { ALL_ACCEPTED, refusals, sendAll, withToken } from '../support/requests.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';
import { delayResponseEvents, delayRules, inWorker } from '../support/worker.ts';

const MINUTE = 60_000;

async function skewedLock({ extension, page, audience }, minutes: number) {
  audience.clock.offset = minutes * MINUTE;
  const { aek } = await approveLock(extension, page, [audience.origin]);
  const iat = Date.now() + audience.clock.offset;
  const issue = (life: number) => accessToken({ cnf: { aek }, iat, exp: iat + life * MINUTE });
  const token = issue(5);
  expect(await bind(page, token)).toBe('bound');
  return { page, audience, token, issue };
}

describe.each(BROWSERS)('a wrong clock in %s', (name) => {
  const suite = lockSuite(name);

  async function summaryIn(ui) {
    const { value } = await askFrom(ui, 'get-overview', { tabId: -1 });
    return value.locks.find(({ origin }) => origin === suite.site);
  }

  describe.each([10, -10])('with the server %d minutes off', (minutes) => {
    test('fetch and XHR succeed after one retry, and the offset is known', async () => {
      const { page, audience, token } = await skewedLock(suite, minutes);
      expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
      const refusedAtFirst = refusals(audience).length;
      expect(await sendAll(page, audience.origin, token)).toEqual(ALL_ACCEPTED);
      expect(refusals(audience)).toHaveLength(refusedAtFirst);

      const { clockOffset } = await summaryIn(await suite.extension.openUi('options'));
      expect(clockOffset / MINUTE).toBeCloseTo(minutes, 0);
    });

    test('a video and an image load', async () => {
      const { page, audience, token } = await skewedLock(suite, minutes);
      const loads = [
        viaVideo(page, withToken(audience.origin, token, '/clip.mp4')),
        viaImage(page, withToken(audience.origin, token)),
      ];
      expect(await Promise.all(loads)).toEqual(['loadeddata', 'load']);
    });
  });

  test('never repeats a POST, and does not follow a clock that is hours off', async () => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    audience.clock.offset = 40 * MINUTE;
    expect(await viaFetch(page, withToken(audience.origin, token), { method: 'POST', body: 'once' })).toBe(401);
    expect(audience.seen).toHaveLength(1);
    expect(await sendAll(page, audience.origin, token)).toEqual([401, 401, 401, 401]);
    const ui = await extension.openUi('options');
    await expect.poll(() => summaryIn(ui)).toMatchObject({ clockOffset: 0, trouble: 'refused' });
  });
});

// Firefox delays these events now and then. Only Chromium's worker can be reached to make it certain.
describe('a worker that hears of a refusal after the page', () => {
  const suite = lockSuite('chromium');

  async function slowWorker(...delays: string[]) {
    await stopWorker(suite.page);
    await suite.page.evaluate(() => window.countersign.requestLock({}).catch(() => {}));
    for (const delay of delays) await inWorker(suite.extension, delay);
    return skewedLock(suite, -10);
  }

  test('is waited for by fetch, XHR, video and images', async () => {
    const { page, audience, token } = await slowWorker(delayResponseEvents(400));
    const outcomes = await Promise.all([
      sendAll(page, audience.origin, token),
      viaVideo(page, withToken(audience.origin, token, '/clip.mp4')),
      viaImage(page, withToken(audience.origin, token)),
    ]);
    expect(outcomes).toEqual([ALL_ACCEPTED, 'loadeddata', 'load']);
    expect(refusals(audience)).not.toEqual([]);
  });

  test('is waited for until the rules have the corrected confirmation', async () => {
    const { page, audience, token, issue } = await slowWorker(delayResponseEvents(400), delayRules(400));
    const sent = viaFetch(page, withToken(audience.origin, token));
    await until(() => refusals(audience).length > 0);
    // The news then arrives while the rules for this second token are being written.
    await sleep(100);
    expect(await bind(page, issue(6))).toBe('bound');
    expect(await sent).toBe(200);
  });

  test('is not waited for without end', async () => {
    const { page, audience, token } = await slowWorker(delayResponseEvents(10 * MINUTE));
    expect(await sendAll(page, audience.origin, token)).toEqual([401, 401, 401, 401]);
    expect(await viaImage(page, withToken(audience.origin, token))).toBe('error');
  });
});
