import { describe, expect, test } from 'vitest';
import { until } from '../support/browser.ts';
import {
  addFrame,
  lockAndBind,
  openSite,
  requestLock,
  viaFetch,
  viaImage,
  viaWorker,
  viaXhr,
} from '../support/lock.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';

describe.each(BROWSERS)('no confirmation leaks in %s', (name) => {
  const suite = lockSuite(name);

  async function locked() {
    const { extension, page, audience } = suite;
    const { token, aek } = await lockAndBind(extension, page, [audience.origin]);
    // Shows that these requests would be confirmed, were they the approved page's.
    expect(await viaImage(page, `${audience.origin}/a.gif?authorization=${token}`)).toBe('load');
    audience.seen.length = 0;
    return { extension, page, audience, token, aek, url: `${audience.origin}/open.gif?authorization=${token}` };
  }

  async function sendEveryWay(where, origin: string, token: string) {
    const url = `${origin}/open.gif?authorization=${token}`;
    await viaFetch(where, url);
    await viaXhr(where, url);
    await viaImage(where, `${url}&image`);
    await viaFetch(where, `${origin}/open`, { headers: { Authorization: `Bearer ${token}` } });
  }

  function expectNoConfirmation({ seen, preflights }, requests: number) {
    expect(seen).toHaveLength(requests);
    expect(
      [...seen, ...preflights].filter(({ url, authorization }) => `${url} ${authorization}`.includes('accsjc')),
    ).toEqual([]);
  }

  test('to another audience, on another port or host', async () => {
    const { page, audience, token } = await locked();
    const other = await suite.newAudience();
    await sendEveryWay(page, other.origin, token);
    await sendEveryWay(page, audience.origin.replace('127.0.0.1', 'localhost'), token);
    await viaImage(page, `${other.origin}/open.gif?next=${audience.origin}/?authorization=${token}`);
    expectNoConfirmation(other, 5);
    expectNoConfirmation(audience, 4);
  });

  test('on a request without the bound token', async () => {
    const { page, audience, token, aek } = await locked();
    for (const unbound of ['', accessToken({ cnf: { aek } }), `${token}x`, token.slice(0, -1), token.toLowerCase()]) {
      await sendEveryWay(page, audience.origin, unbound);
    }
    await viaImage(page, `${audience.origin}/open.gif#${token}`);
    expectNoConfirmation(audience, 21);
  });

  test('across a redirect to another origin', async () => {
    const { page, audience, token } = await locked();
    const other = await suite.newAudience();
    const redirect = `${audience.origin}/redirect?to=${encodeURIComponent(`${other.origin}/open.gif?authorization=${token}`)}`;
    await viaFetch(page, `${redirect}&authorization=${token}`);
    await viaXhr(page, `${redirect}&authorization=${token}`);
    await viaImage(page, `${redirect}&authorization=${token}`);
    await viaFetch(page, `${audience.origin}/redirect?to=${other.origin}/open`, {
      headers: { Authorization: `Bearer ${token}` },
    });
    expect(audience.seen.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    expectNoConfirmation(other, 4);
  });

  test('from another port or a subdomain, in another tab', async () => {
    const { extension, audience, token, url } = await locked();
    const neighbour = await openSite(extension, await suite.newSite());
    await sendEveryWay(neighbour, audience.origin, token);
    await viaWorker(neighbour, url);
    await neighbour.evaluate(() => navigator.serviceWorker.register('/service-worker.js').then(() => {}));
    await until(() => neighbour.evaluate(() => !!navigator.serviceWorker.controller));
    await viaImage(neighbour, `${url}&through-service-worker`);
    await neighbour.goto(suite.site.replace('localhost', 'sub.localhost'));
    await sendEveryWay(neighbour, audience.origin, token);
    expectNoConfirmation(audience, 10);
  });

  test('from the tab’s next site, even in its first request', async () => {
    const { page, audience, token, url } = await locked();
    await page.goto(`${await suite.newSite()}/?body=${encodeURIComponent(`<img src="${url}&first">`)}`);
    await sendEveryWay(page, audience.origin, token);
    expectNoConfirmation(audience, 5);
  });

  test('from a frame on another port, host or sandbox, while the page itself goes on', async () => {
    const { page, audience, token, url } = await locked();
    const first = `/?body=${encodeURIComponent(`<img src="${url}&first">`)}`;
    await sendEveryWay(await addFrame(page, (await suite.newSite('127.0.0.1')) + first), audience.origin, token);
    await sendEveryWay(
      await addFrame(page, `${suite.site + first.replace('first', 'sandboxed')}`, { sandbox: 'allow-scripts' }),
      audience.origin,
      token,
    );
    await sendEveryWay(
      await addFrame(page, (await suite.newSite()) + first.replace('first', 'port')),
      audience.origin,
      token,
    );
    expectNoConfirmation(audience, 15);

    expect(await viaFetch(page, `${audience.origin}/a?authorization=${token}`)).toBe(200);
    await page.evaluate(() => document.body.replaceChildren());
    let attempt = 0;
    await until(
      async () => (await viaImage(page, `${audience.origin}/a.gif?authorization=${token}&${attempt++}`)) === 'load',
    );
  });

  test('from the approved origin inside another site', async () => {
    const { extension, audience, token } = await locked();
    const outer = await openSite(extension, await suite.newSite('127.0.0.1'));
    await sendEveryWay(await addFrame(outer, suite.site), audience.origin, token);
    expectNoConfirmation(audience, 4);
  });

  test('on an address that is pasted into the bar or framed', async () => {
    const { page, audience, url } = await locked();
    await addFrame(page, url);
    await page.goto(`${url}&pasted`);
    audience.seen.splice(0, Number.POSITIVE_INFINITY, ...audience.seen.filter((seen) => !seen.url.includes('favicon')));
    expectNoConfirmation(audience, 2);
  });

  test('after release', async () => {
    const { extension, page, audience, token } = await locked();
    const second = await openSite(extension, suite.site);
    await requestLock(second, { audiences: [audience.origin] });
    await page.evaluate(() => window.lock.release());
    await until(() => second.evaluate(() => window.lock.signal.aborted));
    await sendEveryWay(page, audience.origin, token);
    await sendEveryWay(second, audience.origin, token);
    expectNoConfirmation(audience, 8);
  });
});
