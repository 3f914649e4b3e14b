import type { Page } from 'puppeteer-core';
import { describe, expect, test } from 'vitest';
import { askFrom, stopWorker, until } from '../support/browser.ts';
import {
  addFrame,
  bind,
  lockAndBind,
  openSite,
  requestLock,
  viaFetch,
  viaImage,
  viaVideo,
  viaXhr,
} from '../support/lock.ts';
import { ALL_ACCEPTED, refusals, sendAll, withToken } from '../support/requests.ts';
import { BROWSERS, lockSuite } from '../support/suite.ts';
import { accessToken } from '../support/tokens.ts';
import { inWorker, sessionRules } from '../support/worker.ts';

const MINUTE = 60_000;
const POST = { method: 'POST', body: 'once' };

/** Sends an XHR, and changes its body afterwards. `calls` counts what it asked of the extension. */
const xhrScript = (url: string, token: string) => `{
  window.calls = 0;
  addEventListener('countersign:call', () => window.calls++);
  const [xhr, bytes] = [new XMLHttpRequest(), new TextEncoder().encode('early')];
  xhr.open('POST', '${url}');
  xhr.setRequestHeader('Authorization', 'Bearer ${token}');
  xhr.send(bytes);
  bytes.fill(33);
  window.sent = new Promise((resolve) => (xhr.onloadend = () => resolve([xhr.status, window.calls])));
}`;
const withScript = (site: string, script: string) =>
  `${site}/?body=${encodeURIComponent(`<script>${script}</script>`)}`;

async function fallAsleep(page: Page) {
  await page.evaluate(async () => {
    addEventListener('countersign:news', ({ detail }) => (window.asleep = JSON.parse(detail).type === 'asleep'));
    // A call connects a bridge that fell asleep before we listened.
    await window.countersign.requestLock({ audiences: ['no origin'] }).catch(() => {});
  });
  await until(() => stopWorker(page).then(() => page.evaluate(() => window.asleep)), 'the bridge to sleep');
}

describe.each(BROWSERS)('side effects in %s', (name) => {
  const suite = lockSuite(name);
  const locked = async (others: string[] = [], cnf = {}) => {
    const { extension, page, audience } = suite;
    const { token } = await lockAndBind(extension, page, [audience.origin, ...others], cnf);
    return { page, audience, token, media: audience.origin, headers: { Authorization: `Bearer ${token}` } };
  };

  test('each audience has its own clock, which an old Date does not move', async () => {
    const ahead = await suite.newAudience();
    ahead.clock.offset = 10 * MINUTE;
    const { page, audience, media, token } = await locked([ahead.origin]);
    expect(await sendAll(page, ahead.origin, token)).toEqual(ALL_ACCEPTED);
    for (const url of [`${media}/open?`, `${media}/open?`, withToken(media, token)]) {
      expect(await viaFetch(page, `${url}&dated=${-5 * MINUTE}`)).toBe(200);
      // A round trip, in which the worker hears of the answer.
      await bind(page, token);
      expect(await viaFetch(page, withToken(media, token), POST)).toBe(200);
      expect(await viaFetch(page, withToken(ahead.origin, token), POST)).toBe(200);
    }
    expect(await viaImage(page, withToken(ahead.origin, token))).toBe('load');
    expect(refusals(audience)).toEqual([]);

    for (const { origin } of [audience, ahead]) {
      const confirmation = await page.evaluate((origin) => window.lock.confirm(origin), origin);
      const headers = { Authorization: `confirmation ${confirmation}` };
      expect((await fetch(withToken(origin, token), { headers })).status).toBe(200);
    }
  });

  test('a first script’s XHR waits only if the site has a lock, and its body is read at once', async () => {
    const { page, audience, site } = suite;
    await page.goto(withScript(site, xhrScript(`${audience.origin}/open`, accessToken())));
    expect(await page.evaluate(() => window.sent)).toEqual([200, 0]);

    const { token } = await locked();
    await page.goto(withScript(site, xhrScript(`${audience.origin}/a`, token)));
    expect((await page.evaluate(() => window.sent))[0]).toBe(200);
    expect(audience.seen.map(({ body }) => body)).toEqual(['early', 'early']);
  });

  test('an embedded site’s first XHR is covered, and its own page is not told of that lock', async () => {
    const { extension, page, audience } = suite;
    const player = await suite.newSite('127.0.0.1');
    const frame = await addFrame(page, player);
    const { token } = await lockAndBind(extension, frame, [audience.origin]);
    const second = await addFrame(page, withScript(player, xhrScript(`${audience.origin}/a`, token)));
    expect((await second.evaluate(() => window.sent))[0]).toBe(200);

    const own = await openSite(extension, withScript(player, xhrScript(`${audience.origin}/open`, token)));
    expect(await own.evaluate(() => window.sent)).toEqual([200, 0]);
    await frame.evaluate(() => window.lock.release());
  });

  test.each([
    ['an image that is missing', viaImage, 404, 'error'],
    ['an image that is forbidden', viaImage, 403, 'error'],
    ['a video that is missing', viaVideo, 404, 'error'],
    ['an XHR that is forbidden', viaXhr, 403, 403],
  ])('%s before the clock is known is asked for once', async (_, via, status, outcome) => {
    const { page, audience, media, token } = await locked();
    expect(await via(page, `${withToken(media, token)}&status=${status}`)).toBe(outcome);
    expect(audience.seen).toHaveLength(1);
  });

  test('so is a missing image after a wrong clock has been corrected', async () => {
    const { page, audience, media, token } = await locked();
    audience.clock.offset = 10 * MINUTE;
    expect(await viaFetch(page, withToken(media, token))).toBe(200);
    expect(await viaImage(page, `${withToken(media, token)}&status=404&id=missing`)).toBe('error');
    expect(audience.named('missing')).toHaveLength(1);
  });

  test('a Bearer token is followed through a redirect only for a GET in its origin, or when joined', async () => {
    const other = await suite.newAudience();
    const { page, audience, media, token, headers } = await locked([other.origin]);
    const to = (target: string) => `${media}/redirect?status=307&to=${encodeURIComponent(target)}`;
    expect([await viaFetch(page, to('/b'), { headers }), await viaXhr(page, to('/b'), headers)]).toEqual([200, 200]);

    expect(await viaFetch(page, to(`${other.origin}/b`), { headers })).toBe(401);
    expect(other.seen).toMatchObject([{ url: '/b', authorization: null }]);
    expect(await viaFetch(page, to('/b?id=post'), { ...POST, headers })).toBe(401);
    expect(audience.named('post')).toHaveLength(1);

    const change = { origin: suite.site, change: { placement: 'joined' } };
    await askFrom(await suite.extension.openUi('options'), 'change-site', change);
    await bind(page, token);
    expect(await viaFetch(page, to('/b'), { ...POST, headers })).toBe(200);
  });

  test('the cache outlasts a confirmation that goes in a header', async () => {
    const { page, audience, media, token, headers } = await locked([], { ttl: 4 });
    const change = { origin: suite.site, change: { placement: 'joined' } };
    await askFrom(await suite.extension.openUi('options'), 'change-site', change);
    await bind(page, token);
    const load = async () => {
      const url = `${media}/a?cache=private,max-age=600`;
      return [await viaFetch(page, url, { headers }), await viaFetch(page, `${url}&authorization=${token}`)];
    };
    const confirmation = () => page.evaluate(() => window.lock.confirm());
    expect(await load()).toEqual([200, 200]);
    const first = await confirmation();
    await until(async () => (await confirmation()) !== first, 'a new confirmation');
    expect(await load()).toEqual([200, 200]);
    expect(audience.seen).toHaveLength(2);
  });

  test('a token in another parameter leaves the request’s own header, and is confirmed if it has none', async () => {
    const { page, audience, media, token, headers } = await locked();
    for (const Authorization of ['Basic eDp5', 'Bearer someone-else']) {
      await viaFetch(page, `${media}/open?log=${token}`, { headers: { Authorization } });
      await viaXhr(page, `${media}/open?log=${token}`, { Authorization });
      expect(audience.seen.splice(0).map(({ authorization }) => authorization)).toEqual([Authorization, Authorization]);
    }
    expect(await viaFetch(page, `${media}/a?log=${token}`, { headers })).toBe(200);
    expect(await viaXhr(page, `${media}/a?log=${token}`, headers)).toBe(200);
    for (const { url } of audience.seen.splice(0)) expect(url).toBe(`/a?log=${token}`);

    await viaImage(page, `${media}/open.gif?token=${token}`);
    expect(audience.seen).toMatchObject([{ authorization: expect.stringMatching(/^confirmation accsjc/) }]);
  });

  test('a worker keeps its own header beside such a token, which Chromium needs in the fragment too', async () => {
    const { page, audience, media, token } = await locked();
    const fetchInWorker = (url: string) =>
      new Promise((resolve) => {
        const script = `fetch('${url}', { headers: { Authorization: 'Basic eDp5' } }).finally(() => postMessage(0))`;
        new Worker(URL.createObjectURL(new Blob([script]))).onmessage = () => resolve(null);
      });
    for (const fragment of ['', `#${token}`])
      await page.evaluate(fetchInWorker, `${media}/open?log=${token}${fragment}`);
    const schemes = audience.seen.map(({ authorization }) => authorization.split(' ')[0]);
    expect(schemes).toEqual([name === 'chromium' ? 'confirmation' : 'Basic', 'Basic']);
  });

  test('the lock outlives document.open()', async () => {
    const { page, audience, media, token } = await locked([], { ttl: 4 });
    const first = await page.evaluate(async (token) => {
      document.open();
      const bound = window.lock.bind(token);
      document.write('<!doctype html><body>Rewritten');
      document.close();
      await bound;
      return window.lock.confirm();
    }, token);
    await until(async () => (await page.evaluate(() => window.lock.confirm())) !== first, 'a new confirmation');
    expect(await sendAll(page, media, token)).toEqual(ALL_ACCEPTED);
    expect(await page.evaluate(() => window.lock.signal.aborted)).toBe(false);
    expect(refusals(audience)).toEqual([]);
  });
});

describe('side effects of Chromium’s worker and rules', () => {
  const suite = lockSuite('chromium');

  test('a page with no lock does not wait for a sleeping worker', async () => {
    const { page, audience } = suite;
    await fallAsleep(page);
    await page.evaluate(xhrScript(`${audience.origin}/open`, accessToken()));
    expect(await page.evaluate(() => window.sent)).toEqual([200, 0]);
  });

  test('such a page is woken when another tab of its site gets a lock', async () => {
    const { extension, page, audience, site } = suite;
    await fallAsleep(page);
    const other = await openSite(extension, site);
    const { token } = await lockAndBind(extension, other, [audience.origin]);
    expect(
      await viaFetch(page, `${audience.origin}/a`, { ...POST, headers: { Authorization: `Bearer ${token}` } }),
    ).toBe(200);
  });

  test('a site that uses up the rules has its bind refused, and another site’s lock works', async () => {
    const { extension, page, audience } = suite;
    const before = await lockAndBind(extension, page, [audience.origin]);
    const [ui, site] = [await extension.openUi('options'), await suite.newSite('127.0.0.1')];
    const others = await Promise.all(Array.from({ length: 9 }, async () => (await suite.newAudience()).origin));
    const sets = others.slice(0, 8).map((left) => others.filter((origin) => origin !== left).sort());
    const remembered = sets.map((audiences) => ({ topOrigin: site, audiences, minutes: 15 }));
    await askFrom(ui, 'change-site', { origin: site, change: { remembered } });

    // Tokens in the base64 wrapper have two spellings, and so twice the rules.
    const wrapped = (aek: string) => {
      const text = JSON.stringify({ qid: 'iq__2Dm5XRfPGJ8wKkQ1uLbT7nVhYs3c', tok: accessToken({ cnf: { aek } }) });
      return btoa(text.length % 3 === 0 ? `${text} ` : text);
    };
    const greedy = await openSite(extension, site);
    await greedy.evaluate('window.held = []');
    const refused = new Set<string>();
    for (const audiences of sets.slice(0, 6)) {
      const { aek } = await until(() => requestLock(greedy, { audiences }).then((lock) => lock.aek && lock));
      await greedy.evaluate('void held.push(lock)');
      const tokens = Array.from({ length: 32 }, () => wrapped(aek));
      const bindAll = (tokens) => Promise.all(tokens.map((token) => window.lock.bind(token).catch((e) => e.message)));
      // The limit on calls is not the one under test.
      let left = tokens;
      await until(async () => {
        const messages = await greedy.evaluate(bindAll, left);
        left = left.filter((_, index) => /calls in/.test(messages[index] ?? ''));
        for (const message of messages) if (message && !/calls in/.test(message)) refused.add(message);
        return left.length === 0;
      });
    }
    expect([...refused]).toEqual([expect.stringContaining('no network rules left')]);
    expect(
      await ui.evaluate(async () => (await chrome.declarativeNetRequest.getSessionRules()).length),
    ).toBeGreaterThan(3000);

    const renewed = accessToken({ cnf: { aek: before.aek } });
    expect(await bind(page, renewed)).toBe('bound');
    for (const token of [before.token, renewed])
      expect(await viaImage(page, withToken(audience.origin, token))).toBe('load');
    await greedy.evaluate('Promise.all(held.map((lock) => lock.release()))');
  }, 120_000);

  test('a lock whose rules the browser refuses loses only its own', async () => {
    const { extension, page, audience } = suite;
    const unlucky = await suite.newAudience();
    const { token } = await lockAndBind(extension, page, [audience.origin]);
    await inWorker(
      extension,
      `{
        const rules = chrome.declarativeNetRequest;
        const update = rules.updateSessionRules.bind(rules);
        rules.updateSessionRules = (change) =>
          JSON.stringify(change).includes('${unlucky.origin}/') ? Promise.reject(new Error('Bad rule')) : update(change);
      }`,
    );
    const second = await openSite(extension, await suite.newSite('127.0.0.1'));
    const theirs = await lockAndBind(extension, second, [unlucky.origin]);
    expect(await sendAll(second, unlucky.origin, theirs.token)).toEqual(ALL_ACCEPTED);
    expect(await sessionRules(await extension.openUi('options'))).toHaveLength(2);
    expect(await viaImage(page, withToken(audience.origin, token))).toBe('load');
  });
});
